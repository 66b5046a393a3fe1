site_name: hwmodel
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  anchors: warn
hooks: [manual/site.py]
theme:
  name: material
  font: false # Nothing is fetched from elsewhere.
  features: [content.code.copy, navigation.sections, search.highlight]
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
nav:
  - Start:
      - index.md
      - install.md
      - tutorial.md
      - glossary.md
  - Checking RTL:
      - vectors.md
      - rtl.md
      - check.md
      - diagnosis.md
      - prove.md
      - pictures.md
      - regression.md
      - farm.md
  - Designing a datapath:
      - datapaths.md
      - bit-widths.md
      - composition.md
      - registers.md
      - image-feeds.md
      - python.md
      - testing.md
  - Models:
      - models.md
      - st.md
      - st-study.md
      - fixed128.md
      - jpeg.md
      - dct.md
      - color.md
      - wavelets.md
      - jpeg2000.md
      - methods.md
  - Reference:
      - commands.md
      - api.md
      - design-file.md
      - data-files.md
      - images.md
      - fixed-point.md
      - mutants.md
      - formats.md
      - limits.md
      - benchmarks.md
  - For developers:
      - contributing.md
      - architecture.md
