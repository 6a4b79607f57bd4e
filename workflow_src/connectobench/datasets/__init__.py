"""Readers: from files on disk to labelled trials."""
