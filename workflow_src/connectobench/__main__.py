from connectobench.cli import main

raise SystemExit(main())
