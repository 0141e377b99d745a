.PHONY: demo test lint build install gdal

# Generalizes the sample map into demo/.
demo: build
	mkdir -p demo
	cargo run --release --locked --quiet -- generalize data/sample.tif demo/sample.gpkg --scale 1:100000 --overwrite

test: gdal
	cargo test --workspace --locked

lint: gdal
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	cargo clippy --no-default-features --locked -- -D warnings

build: gdal
	cargo build --release --locked

install: gdal
	cargo install --path . --locked

gdal:
	@sh scripts/ensure-gdal.sh
