from pipeline.cli import start

if __name__ == "__main__":
    start("python -m pipeline")
