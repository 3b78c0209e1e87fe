from big2prism._cli.main import run

run()
