"""What a scan's steps work with: the job, its attempts and its progress."""
