//! Every relative link leads to a file, and to a heading if it names one.

use std::collections::HashMap;

use regex::Regex;

use super::{Page, assert_none};

/// The anchors that GitHub gives the headings.
fn anchors(page: &Page) -> Vec<String> {
    let mut uses = HashMap::<String, usize>::new();
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        let slug: String = words.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect();
        match *uses.entry(slug.clone()).and_modify(|count| *count += 1).or_default() {
            0 => slug,
            repeats => format!("{slug}-{repeats}"),
        }
    };
    page.prose.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn leads_somewhere(page: &Page, target: &str) -> bool {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let path = if file.is_empty() { page.path.clone() } else { page.path.parent().unwrap().join(file) };
    let names_heading = !anchor.is_empty() && path.extension().is_some_and(|extension| extension == "md");
    path.exists() && (!names_heading || anchors(&Page::read(path)).iter().any(|known| known == anchor))
}

#[test]
fn no_link_is_broken() {
    // A code span is matched too, so that nothing inside one is taken for a link.
    let link = Regex::new(r#"`[^`]*`|\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]:\s*(\S+)|(?:src|href)="([^"]+)""#).unwrap();
    let (mut checked, mut broken) = (0, Vec::new());
    for page in Page::all() {
        for (index, line) in page.prose.lines().enumerate() {
            let targets = link.captures_iter(line).filter_map(|found| found.iter().skip(1).flatten().next());
            for target in targets.map(|target| target.as_str()).filter(|target| !target.contains(':')) {
                checked += 1;
                if !leads_somewhere(&page, target) {
                    broken.push(format!("{}:{}: {target}", page.name(), index + 1));
                }
            }
        }
    }
    assert!(checked > 0);
    assert_none("these links are broken", broken);
}
