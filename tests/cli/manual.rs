//! Completions and man pages.

use crate::support::Folder;

#[test]
fn completions_know_the_commands_and_their_flags() {
    let folder = Folder::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = folder.ok(&format!("completions {shell}")).stdout;
        assert!(script.contains("grow-shrink") && script.contains("area-tolerance"), "{shell}");
    }
}

#[test]
fn each_command_has_a_man_page_with_its_example() {
    let folder = Folder::new();
    folder.ok("man --out-dir man1");
    folder.ok("man --out-dir man1");
    assert!(folder.text("man1/broadbrush.1").contains(r"broadbrush\-sieve(1)"));
    let page = folder.text("man1/broadbrush-sieve.1");
    assert!(page.contains(r"\-\-connectivity") && page.contains(r"broadbrush sieve landcover.tif"));
}
