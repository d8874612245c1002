//! Results as a table, with a row for each round of each case.

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::Value;

use super::Record;

/// These are the keys of the JSON. The extra figures of the cases follow them.
const COLUMNS: &str = "work n complex precision threads file round seconds error plan_seconds cold_seconds runs \
    peak_bytes skipped library cpu simd commit date";

pub(crate) fn table(records: &[Record]) -> Result<String> {
    let extras: BTreeSet<&str> = records
        .iter()
        .flat_map(|record| record.measurement.extra.keys())
        .map(String::as_str)
        .collect();
    let names = || COLUMNS.split_whitespace().chain(extras.iter().copied());
    let mut text = Vec::from_iter(names()).join(",") + "\n";
    for record in records.iter().filter(|record| !record.superseded) {
        let fields = serde_json::to_value(record)?;
        let cells = names().map(|name| cell(fields.get(name).unwrap_or(&fields["extra"][name])));
        text += &(Vec::from_iter(cells).join(",") + "\n");
    }
    Ok(text)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run such a text as a formula.
        Value::String(text) if text.starts_with(['=', '+', '-', '@']) => {
            cell(&format!("'{text}").into())
        }
        Value::String(text) if text.contains([',', '"', '\n', '\r']) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[test]
fn a_row_has_a_cell_for_each_column() {
    use super::{Case, Work};
    let case = Case { file: Some("=a,\"b\".npy".into()), ..Case::new(Work::Shape, 8, 2) };
    let mut record = Record::example(case, 0, 0.5);
    record.measurement.extra.insert("iterations".into(), 3.0);
    let text = table(&[record]).unwrap();
    let row =
        r#"shape,8,true,f64,2,"'=a,""b"".npy",0,0.5,1e-15,,,0,,,,A processor,avx2,abc1234,,3.0"#;
    assert!(
        text.starts_with("work,n,complex,") && text.ends_with(&format!(",iterations\n{row}\n")),
        "{text}"
    );
}
