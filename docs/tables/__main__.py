from docs.tables import pages, refreshed

for path in pages():
    old = path.read_text(encoding="utf-8")
    if (new := refreshed(old)) != old:
        path.write_text(new, encoding="utf-8")
        print(f"rewrote {path}")
