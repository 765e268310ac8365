//! Reading the leads back out of Markdown.

/// One row of the `versus` table.
pub struct Lead<'a> {
    pub workload: &'a str,
    pub best_peer: &'a str,
    /// The best peer's cost over skua's: positive and finite.
    pub ratio: f64,
}

/// The rows of the first table that has the columns of `versus`.
pub fn parse(markdown: &str) -> Result<Vec<Lead<'_>>, String> {
    let mut lines = markdown.lines().map(str::trim);
    let [workload, peers, lead] = lines
        .find_map(columns)
        .ok_or("no table has the columns Workload, Peers and Lead")?;

    let rows = lines.skip(1).take_while(|line| line.starts_with('|'));
    let leads = rows.map(|line| {
        let cells = cells(line);
        let read = || {
            let ratio: f64 = cells.get(lead)?.parse().ok()?;
            (ratio > 0.0 && ratio.is_finite()).then_some(Lead {
                workload: cells.get(workload)?,
                best_peer: cells.get(peers)?.split(' ').next()?,
                ratio,
            })
        };
        // Leaving the row out would hide a loss.
        read().ok_or_else(|| format!("this row has no lead: {line}"))
    });
    let leads = leads.collect::<Result<Vec<_>, _>>()?;
    if leads.is_empty() {
        Err("the table has no rows".to_owned())
    } else {
        Ok(leads)
    }
}

/// Where each column is, if `line` is the head of the table.
fn columns(line: &str) -> Option<[usize; 3]> {
    let cells = cells(line);
    let find = |title: &str| cells.iter().position(|cell| cell.starts_with(title));
    Some([find("Workload")?, find("Peers")?, find("Lead")?])
}

fn cells(line: &str) -> Vec<&str> {
    line.split('|')
        .map(|cell| cell.trim_matches([' ', '`', '*']))
        .collect()
}
