"""What every package needs: errors, notes, files, stored documents and child processes."""
