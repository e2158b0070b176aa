script_test(cli.shell shell_test.py)
