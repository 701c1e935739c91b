"""`gausscompat replicate`: runs the programs of an archive, and compares their output with what it stores."""
