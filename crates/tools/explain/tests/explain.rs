//! The text and the page. The tests that need a browser are ignored unless asked for:
//! `cargo test -p strata-explain -- --include-ignored`, with Chromium installed.

use std::fmt::Write;
use std::process::Command;

use strata_adapter::Effort;
use strata_capture::{Capture, InstData};
use strata_explain::{Explanation, Frequencies};
use upstream::{Allocation, Edit, Inst, Output, PReg, ProgPoint, SpillSlot};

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

/// Like the state machine of a decompressor: 5,000 instructions in 50 loops that call, with 60
/// values live throughout, of which half are parameters of each loop.
fn large_function() -> Capture {
    let list = |first: usize| {
        (first..first + 30).map(|value| format!("v{value}i")).collect::<Vec<_>>().join(", ")
    };
    let mut text = String::from(
        "strata-capture 1\nfunction \"\"\nclass int preferred p0i-p8i other p9i-p13i\nblock0\n",
    );
    (0..60).for_each(|value| writeln!(text, "op def v{value}i reg").unwrap());
    writeln!(text, "branch\n-> block1({})", list(30)).unwrap();
    for round in 0..50 {
        let (head, params) = (3 * round + 1, 10_000 + 130 * round);
        writeln!(text, "block{head}({})", list(params)).unwrap();
        for value in params + 30..params + 130 {
            let [last, other] =
                [value - 1, if value % 2 == 0 { value / 2 % 30 } else { params + value / 2 % 30 }];
            match value % 50 {
                0 => writeln!(text, "op def v{value}i fixed(p0i), use v{last}i fixed(p1i), use v{other}i fixed(p2i) clobbers p1i-p8i"),
                _ => writeln!(text, "op def v{value}i reuse(1), use v{other}i reg, use v{last}i reg"),
            }
            .unwrap();
        }
        let (edge, exit, next, results) = (head + 1, head + 2, head + 3, list(params + 100));
        writeln!(text, "branch\n-> block{edge}, block{exit}").unwrap();
        writeln!(text, "block{edge}\nbranch\n-> block{head}({results})").unwrap();
        writeln!(text, "block{exit}\nbranch\n-> block{next}({results})").unwrap();
    }
    (text + &format!("block151({})\nreturn\nend", list(20_000))).parse().unwrap()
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
        .args(["--no-first-run", "--window-size=1440,900", "--dump-dom"])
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
    assert!(loads.any(|line| line.contains("; v2: ")), "{text}");
}

#[test]
fn machine_code_takes_the_place_of_op() {
    let function = LOOP.parse().unwrap();
    let mut explanation = explain(&function);
    let code: [&[&str]; 7] =
        [&[], &[], &["add"], &["call f"], &["test", "jne block2"], &[], &["ret"]];
    explanation.show_code(code.map(|it| it.iter().map(ToString::to_string).collect()).into());
    let text = explanation.to_string();
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in
        ["0: (arguments) def v0i fixed(r0)", "2: add def v4i reuse(1)", "3: call f clobbers r0-r2"]
    {
        assert!(words.contains(expected), "{expected}\n{text}");
    }
    assert!(
        text.contains("\n  1: (falls through)\n") && text.contains("\n     jne block2\n"),
        "{text}"
    );
}

#[test]
fn every_edit_of_a_large_function_has_a_reason() {
    let text = explain(&large_function()).to_string();
    let is_edit =
        |line: &&str| ["move ", "load ", "store "].iter().any(|it| line.trim().starts_with(it));
    let edits: Vec<&str> = text.lines().filter(is_edit).collect();
    assert!(edits.len() > 1000);
    for edit in edits {
        let (_, reason) = edit.split_once("  ; ").unwrap();
        assert!(reason.split(' ').count() >= 3, "{edit}");
    }
}

#[test]
fn edits_are_weighted_by_the_frequency_of_their_blocks() {
    let function: Capture = LOOP.parse().unwrap();
    let frequencies = Frequencies::estimate(&function, function.env()).unwrap();
    let (register, slot) =
        (Allocation::reg(PReg::from_index(0)), Allocation::stack(SpillSlot::new(0)));
    let edit = |inst, from, to| (ProgPoint::before(Inst(inst)), Edit::Move { from, to });
    let edits = vec![
        edit(1, register, slot),
        edit(2, slot, register),
        edit(4, register, register),
        edit(4, register, register),
    ];
    let weighted = frequencies.weigh(&Output { edits, ..Output::default() }, function.env());
    assert_eq!(weighted.stores, 1.0);
    assert!(weighted.loads > 2.0 && weighted.moves == 2.0 * weighted.loads, "{weighted:?}");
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
fn a_large_page_fits_a_laptop_and_draws_only_what_is_in_view() {
    let function = large_function();
    let mut explanation = explain(&function);
    let code = |inst: &InstData| match inst.clobbers.len() {
        0 => vec!["addl 0x1234(%r12, %r13), %eax".to_owned()],
        _ => vec![format!("callq {}", "a::long::path::".repeat(9))],
    };
    explanation.show_code(function.insts.iter().map(code).collect());
    let script = r##"
        const faults = new Set();
        const check = (fault, holds) => holds || faults.add(fault);
        const all = (selector) => [...document.querySelectorAll(selector)];
        const box = (node) => node.getBoundingClientRect();
        const shows = (selector, text) => all(selector).some((node) => node.textContent.includes(text));
        const right = box(scroller).left + scroller.clientWidth;
        check("not 1440 wide", innerWidth === 1440);
        for (let row = 0; row < data.rows.length; row += Math.ceil(data.rows.length / 25)) {
            goTo(row);
            check("too much drawn", count("#scroller *") < 8000);
            check("scrolls sideways", scroller.scrollWidth <= scroller.clientWidth);
            check("target out of view", box(all(".target")[0]).top < innerHeight);
            for (const cell of all("#rows .code")) {
                check("cut off", cell.scrollWidth <= cell.clientWidth && cell.scrollHeight <= cell.clientHeight + 2);
                check("out of view", box(cell).right <= right + 1);
            }
            check("hairline", all("rect").length && all("rect").every((bar) => box(bar).width >= 6));
        }
        check("lanes too wide", box(byId("ranges")).width <= innerWidth / 7);
        check("no backtracking", shows("#headings > :last-child", "backtracking"));
        const call = data.insts.find((inst) => inst.code[0].startsWith("callq"));
        goTo(call.row);
        check("no code", shows(".machine", "addl 0x1234(%r12, %r13), %eax") && shows(".target", "callq"));
        check("no constraints", shows(".constraint", "fixed") && shows(".constraint", "reuse"));
        check("no reason", count(".reason") && all("#rows .edit:nth-child(5)").every((edit) => edit.querySelector(".reason")));
        check("no costs", all("#spills tr")[1].lastChild.textContent > 0);
        byId("colouring").value = "layer";
        byId("colouring").onchange();
        check("no layers", shows("#legend", "spilled"));
        const hidden = chart.bars.find((bar) => bar.isHidden);
        pin(hidden.value);
        goTo(hidden.from >> 1);
        check("cannot follow", count(`rect.lit[x="${hidden.lane * LANE_WIDTH}"]`));
        answer("faults:", ...faults);"##;
    assert_eq!(in_browser(&explanation.page(), script), "faults:");
}
