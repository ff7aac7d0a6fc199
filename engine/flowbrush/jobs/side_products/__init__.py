"""What is made from a job besides its frames: sheets, previews and files for a view transform."""
