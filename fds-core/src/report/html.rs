//! The trace page: one file that holds the report as JSON, and the script that draws it.

use std::path::{Path, PathBuf};
use std::{env, fs, io, thread};

use super::Report;

impl Report {
    /// Writes a page on which each trace can be stepped through. It is one file, and needs no network. Missing
    /// folders are created.
    pub fn write_html(&self, path: impl AsRef<Path>) -> io::Result<()> {
        path.as_ref().parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(path, self.html())
    }

    /// Users' text enters only as JSON without `<`, and the script sets it only as `textContent`.
    fn html(&self) -> String {
        let report = serde_json::to_string(&self.saved()).expect("a report has only strings and numbers");
        let (style, script) = (include_str!("page/page.css"), include_str!("page/page.js"));
        format!(include_str!("page/page.html"), style = style, script = script, report = report.replace('<', "\\u003c"))
    }

    /// The test's name and the system's, in characters that every file system takes.
    fn page_name(&self) -> String {
        let name = format!("{} {}", thread::current().name().unwrap_or("test"), self.title);
        let words: Vec<_> =
            name.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).collect();
        words.join("-") + ".html"
    }
}

/// If `FDS_HTML` names a folder, a report that a failing test holds writes its page there.
impl Drop for Report {
    fn drop(&mut self) {
        let folder = thread::panicking().then(|| env::var_os("FDS_HTML")).flatten();
        let Some(folder) = folder.filter(|folder| !folder.is_empty()) else { return };
        let path = PathBuf::from(folder).join(self.page_name());
        match self.write_html(&path) {
            Ok(()) => eprintln!("trace page: {}", std::path::absolute(&path).unwrap_or(path).display()),
            Err(error) => eprintln!("FDS_HTML: cannot write {}: {error}", path.display()),
        }
    }
}
