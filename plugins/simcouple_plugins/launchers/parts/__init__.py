"""What both launchers share in the study's process: options, and the files that a run reaches."""
