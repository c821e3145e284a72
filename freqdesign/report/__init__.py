"""Results as files. Shows a result; never decides one."""
