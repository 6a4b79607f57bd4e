"""From a trial as recorded to clean windows on known electrodes."""
