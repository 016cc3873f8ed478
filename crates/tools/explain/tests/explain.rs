//! The text and the page. The tests that need a browser are ignored unless asked for:
//! `cargo test -p strata-explain -- --include-ignored`, with Chromium installed.

use std::fmt::Write;
use std::process::Command;

use strata_adapter::Effort;
use strata_capture::Capture;
use strata_explain::Explanation;
use upstream::PReg;

/// A loop that calls, with more values live across the call than it leaves registers.
const LOOP: &str = r#"
    strata-capture 1
    function "sum"
      class int preferred p0i-p2i other p3i
    block0
      0: op def v0i fixed(p0i), def v1i fixed(p1i), def v2i fixed(p2i), def v9i stack
      1: branch
      -> block1(v0i)
    block1(v3i)
      2: op def v4i reuse(1), use v3i reg, use v1i reg
      3: op clobbers p0i-p2i
      4: branch use v4i reg
      -> block2, block3
    block2
      5: branch
      -> block1(v4i)
    block3
      6: return use v4i fixed(p0i), use v2i fixed(p1i)
    end"#;

const HOSTILE_NAME: &str = "</script><img src=x onerror=alert(1)><!-- /*DATA*/ \u{1b}[2J&amp;";

fn explain(function: &Capture) -> Explanation<'_> {
    fn name(register: PReg) -> String {
        format!("r{}", register.hw_enc())
    }
    let mut explanation = Explanation::new(function, Effort::Default, &name).unwrap();
    let stock = upstream::run(function, function.env(), &Default::default()).unwrap();
    explanation.compare_with("backtracking", stock);
    explanation
}

/// 5,000 instructions in 50 loops, with 40 values live throughout.
fn large_function() -> Capture {
    let mut text =
        String::from("strata-capture 1\nfunction \"\"\nclass int preferred p0i-p13i\nblock0\n");
    (0..40).for_each(|value| writeln!(text, "op def v{value}i reg").unwrap());
    text += "branch\n-> block1\n";
    for round in 0..50 {
        let head = 3 * round + 1;
        writeln!(text, "block{head}").unwrap();
        for value in 40 + 100 * round..140 + 100 * round {
            writeln!(
                text,
                "op def v{value}i reg, use v{}i reg, use v{}i reg",
                value - 1,
                value % 40
            )
            .unwrap();
        }
        let (edge, exit, next) = (head + 1, head + 2, head + 3);
        writeln!(text, "branch\n-> block{edge}, block{exit}\nblock{edge}\nbranch\n-> block{head}")
            .unwrap();
        writeln!(text, "block{exit}\nbranch\n-> block{next}").unwrap();
    }
    (text + "block151\nreturn\nend").parse().unwrap()
}

/// Opens the page, runs `script` in it, and returns what that passes to `answer`.
fn in_browser(page: &str, script: &str) -> String {
    let probe = format!(
        r#"<script>
        const answer = (...parts) => document.body.dataset.answer = parts.join(" ");
        const count = (selector) => document.querySelectorAll(selector).length;
        const point = (selector) => document.querySelector(selector)
            .dispatchEvent(new MouseEvent("mouseover", {{ bubbles: true }}));
        try {{ {script} }} catch (error) {{ answer(error); }}
        </script></body>"#
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("page.html");
    std::fs::write(&path, page.replace("</body>", &probe)).unwrap();
    let output = Command::new("chromium")
        .args(["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"])
        .args(["--no-first-run", "--window-size=1500,900", "--dump-dom"])
        .arg(format!("--user-data-dir={}", folder.path().display()))
        .arg(&path)
        .output()
        .expect("Chromium must be installed, as `chromium`");
    let dom = String::from_utf8(output.stdout).unwrap();
    let (_, answer) = dom.split_once("data-answer=\"").expect("the page runs to its end");
    answer[..answer.find('"').unwrap()].to_owned()
}

#[test]
fn the_text_shows_locations_edits_pressure_and_reasons() {
    let text = explain(&LOOP.parse().unwrap()).to_string();
    for expected in [
        "sum: 7 instructions, 4 blocks, 1 loop,",
        "\nbacktracking ",
        "head of a loop at depth 1",
        "use v4i fixed(r0) @r0",
        "clobbers r0-r2  ; 3 int live, room for 1",
        "In block1, the call at 3 leaves ",
        "Instruction 0 must define it on the stack.",
    ] {
        assert!(text.contains(expected), "{expected}\n{text}");
    }
    let mut loads = text.lines().filter(|line| line.trim().starts_with("load"));
    assert!(loads.any(|line| line.ends_with("; v2")), "{text}");
}

#[test]
fn names_stay_text() {
    let function = LOOP.parse::<Capture>().unwrap().with_name(HOSTILE_NAME);
    let explanation = explain(&function);
    assert!(!explanation.to_string().contains('\u{1b}'));
    let page = explanation.page();
    assert!(!page.contains("<img") && !page.contains("<!--"));
    assert_eq!(page.matches("</script>").count(), 2);
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_names_as_text_and_highlights_a_value() {
    let function = LOOP.parse::<Capture>().unwrap().with_name(HOSTILE_NAME);
    let script = r##"
        const before = count(".lit");
        point('#rows [data-value="2"]');
        answer(
            byId("name").textContent.startsWith("<" + "/script><img"), count("img"), before,
            count("#rows .lit") >= 4, count("rect.lit") >= 2, count('.lit:not([data-value="2"])'),
            byId("details").textContent.includes("backtracking"));"##;
    assert_eq!(in_browser(&explain(&function).page(), script), "true 0 0 true true 0 true");
}

#[test]
#[ignore = "needs Chromium"]
fn a_large_page_draws_only_what_is_in_view() {
    let script = r##"
        byId("colouring").value = "layer";
        byId("colouring").onchange();
        find("v5000");
        answer(data.insts.length > 5000, count("#scroller *") < 6000, count("#rows .lit") >= 4,
            byId("legend").textContent.includes("spilled"));"##;
    assert_eq!(in_browser(&explain(&large_function()).page(), script), "true true true true");
}
