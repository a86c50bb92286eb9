//! The trace page. The tests that need Chromium on `PATH` are ignored unless asked for; CI asks.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use fds_core::prelude::*;

use crate::systems::*;

fn scratch(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("pages").join(name)
}

/// The page's body after these keys have been pressed.
fn after_keys(name: &str, report: &Report, keys: &[&str]) -> String {
    let path = scratch(&format!("{name}.html"));
    report.write_html(&path).unwrap();
    let press = format!(
        "<script>for (const key of {keys:?}) document.dispatchEvent(new KeyboardEvent('keydown', {{key}}));</script>"
    );
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("</body>", &format!("{press}</body>"))).unwrap();

    let is_root = Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n");
    let output = Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"])
        .args(["--disable-component-update", "--disable-sync", "--dump-dom"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", scratch(&format!("{name}-profile")).display()))
        .arg(format!("file://{}", path.display()))
        .output()
        .expect("chromium is on PATH");
    let dom = String::from_utf8(output.stdout).unwrap();
    let (start, end) = (dom.find("<body>").expect("a page"), dom.find("<noscript>").expect("a whole page"));
    dom[start..end].to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn keys_step_through_a_trace() {
    let report = Long::check();
    let page = after_keys("keys", &report, &["Home", "ArrowRight", "ArrowDown", "ArrowRight", "ArrowLeft"]);
    assert!(page.contains("step 2 of 101"), "{page}");
    assert!(page.contains(r#"<code class="changed">n = <del class="">1</del>2</code>"#), "{page}");
    assert_eq!(page.matches(r#"class="tag""#).count(), 1);
}

#[test]
#[ignore = "needs Chromium"]
fn stepping_past_the_end_of_a_lasso_goes_round_its_loop() {
    let report = WeakSem::check();
    let trace = report.trace("access").unwrap();
    let page = after_keys("lasso", &report, &["End", "ArrowRight"]);
    assert!(page.contains(&format!("step {} of {}", trace.loop_start().unwrap() + 1, trace.len())), "{page}");
    assert!(page.contains("repeat for ever") && page.matches(r#"<th class="lane""#).count() == 2);
}

#[test]
#[ignore = "needs Chromium"]
fn stale_reads_are_arrows_and_users_text_stays_text() {
    let page = after_keys("stale", &Message::check(), &[]);
    assert!(page.contains(r#"<g class="seen">"#) && page.contains("missed true"), "{page}");
    assert!(page.contains("&lt;b&gt;bold") && !page.contains("<img") && !page.contains("<b>bold"), "{page}");
}

#[test]
#[ignore = "needs Chromium"]
fn a_timed_trace_shows_its_times() {
    assert!(after_keys("timed", &Late::check(), &[]).contains("t = 3"));
}

#[test]
fn a_page_is_one_file_that_names_no_other() {
    Message::check().write_html(scratch("alone.html")).unwrap();
    let page = fs::read_to_string(scratch("alone.html")).unwrap();
    assert!(!["href=", "src=\"", "@import", "url(", "fetch("].iter().any(|link| page.contains(link)));
    assert_eq!(page.matches("</script>").count(), 2);
}

#[test]
#[should_panic(expected = "mutex")]
fn a_failing_test() {
    Lock::<0>::check().assert_ok();
}

#[test]
fn fds_html_gives_a_failing_test_its_page() {
    let folder = scratch("failing");
    let _ = fs::remove_dir_all(&folder);
    let tests = ["--exact", "page::a_failing_test", "text::failures_come_first_and_steps_show_only_what_changed"];
    assert!(
        Command::new(env::current_exe().unwrap())
            .args(tests)
            .env("FDS_HTML", &folder)
            .output()
            .unwrap()
            .status
            .success()
    );
    let pages: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    assert_eq!(pages, ["page-a_failing_test-Lock-FIXED-0.html"]);
}
