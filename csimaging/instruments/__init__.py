"""What one kind of device needs before and after a solve."""
