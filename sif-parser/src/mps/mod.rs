//! MPS and QPS files, with the meaning that HiGHS, Gurobi and CPLEX give them.

mod cards;
mod finish;
mod problem;
mod section;

use cards::{Card, Splitter};
use problem::{Problem, Row};
use section::{HEADINGS, Heading, Matrix, Section};

use crate::cards::{Field, Lines, number, shape};
use crate::data::{end_of, is_maximum};
use crate::model::Model;
use crate::report::{Report, Stop};
use crate::{Diagnostic, Options, comments};

/// The cards between two reports of progress.
const PROGRESS_INTERVAL: u64 = 1 << 16;

struct Reader<'r, 'a> {
    report: &'r mut Report,
    problem: Problem<'a>,
    splitter: Splitter,
    /// The heading of the present section, once there is one.
    heading: Option<Heading<'a>>,
    /// The first vector that the present section names.
    first_vector: Option<&'a str>,
    /// Between `'INTORG'` and `'INTEND'`.
    in_marker: bool,
}

pub(crate) fn read(text: &str, options: &Options, report: &mut Report) -> Result<Model, Stop> {
    let (problem, splitter) = (Problem::default(), Splitter::default());
    let mut reader =
        Reader { report, problem, splitter, heading: None, first_vector: None, in_marker: false };
    let (mut lines, mut count) = (Lines::new(text), 0);
    while let Some(line) = next_card(&mut lines) {
        count += 1;
        if let Some(progress) = options.progress.as_ref().filter(|_| count % PROGRESS_INTERVAL == 0) {
            progress(f64::from(line.start) / text.len() as f64);
        }
        let outcome = match Heading::of(line, reader.section()) {
            Some(heading) => reader.open(heading),
            None => reader.card(line),
        };
        match outcome.and_then(|()| reader.problem.enforce(&options.limits, count, line)) {
            Err(error) if reader.heading.is_none() || error.code() == "unsupported" => {
                return Err(reader.report.fatal(error));
            }
            outcome => reader.report.recover(outcome)?,
        };
        if reader.section() == Section::End && !reader.resumes(&mut lines) {
            if reader.problem.maximize.is_none() {
                comments::commented_maximum(text).into_iter().for_each(|warning| reader.report.warn(warning));
            }
            let mut model = reader.problem.finish(line.trim().span(), reader.report)?;
            model.classification = comments::classification(text);
            return Ok(model);
        }
    }
    let message = match reader.heading {
        None => "the file holds no problem",
        Some(_) => "the file ends before its ENDATA card",
    };
    Err(reader.report.fatal(Diagnostic::error("syntax", message).spanning(end_of(text))))
}

/// The next line that is neither blank nor marked as a comment in column 1.
fn next_card<'a>(lines: &mut Lines<'a>) -> Option<Field<'a>> {
    std::iter::from_fn(|| lines.next_raw())
        .find(|line| !line.is_empty() && !line.text.starts_with(['*', '%', '#', '!']))
}

fn unsupported(feature: &str, what: &str, place: Field) -> Diagnostic {
    Diagnostic::error("unsupported", format!("{feature} is not supported"))
        .with_help(format!("sifopt has no {what}, and without them this would be another problem"))
        .spanning(place.span())
}

impl<'a> Reader<'_, 'a> {
    fn section(&self) -> Section {
        self.heading.map_or(Section::Name, |heading| heading.section)
    }

    fn open(&mut self, heading: Heading<'a>) -> Result<(), Diagnostic> {
        (self.heading, self.first_vector) = (Some(heading), None);
        let Heading { keyword, section, rest } = heading;
        match section {
            Section::Name if !self.problem.rows.is_empty() => {
                return Err(
                    Diagnostic::error("syntax", "NAME must come before ROWS").spanning(keyword.span())
                );
            }
            Section::Name => self.problem.name = rest.words().next().map(|word| word.text),
            Section::Sense | Section::ObjectiveName if !rest.is_empty() => return self.card(rest),
            Section::Quadratic(matrix) => {
                // Some writers put the problem's name after the heading of the objective's matrix.
                let needs_row = matrix == Matrix::WholeUnhalved
                    || keyword.is("QSECTION") && !rest.is_empty() && Some(rest.text) != self.problem.name;
                let row = self.problem.row_names.find(rest).filter(|_| needs_row || keyword.is("QSECTION"));
                self.problem.open_matrix(keyword, matrix, row);
                if needs_row {
                    self.problem.row(if rest.is_empty() {
                        keyword.after(keyword.text.len())
                    } else {
                        rest
                    })?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn card(&mut self, line: Field<'a>) -> Result<(), Diagnostic> {
        let (section, text) = (self.section(), line.trim());
        let may_be_comment = text.text.starts_with(['*', '$']);
        match (section, self.heading) {
            (Section::ObjectiveName, _) if !text.text.starts_with("* ") => {
                self.problem.objective_name = Some(text)
            }
            _ if may_be_comment && section.is_preamble() => {}
            (Section::Sense, _) => self.problem.maximize = Some(is_maximum(text.uncommented(1))?),
            (Section::Name, _) => return Err(self.stray(line)),
            (Section::Unsupported(what), Some(Heading { keyword, .. })) => {
                return Err(unsupported(
                    &format!("the {} section", keyword.text.to_ascii_uppercase()),
                    what,
                    keyword,
                ));
            }
            (Section::Columns, _) if is_marker(text) => self.marker(text)?,
            (Section::Rows, _) if is_weighted_objective(text) => {
                return Err(unsupported(
                    "an objective with a priority and a weight",
                    "multiple objectives",
                    text,
                ));
            }
            _ => match self.splitter.split(line, section, &self.problem) {
                Some(card) if !may_be_comment || card.is_meant(section, &self.problem) => {
                    self.apply(section, &card)?;
                }
                _ if may_be_comment => {}
                _ if text.start == line.start && !text.has_blank() => return Err(self.stray(line)),
                _ => return Err(cards::malformed(line, section)),
            },
        }
        Ok(())
    }

    /// The error for a line that should be a heading. A check goes on in the section that was meant.
    fn stray(&mut self, line: Field<'a>) -> Diagnostic {
        let (text, keywords) = (line.trim(), HEADINGS.iter().map(|&(keyword, _)| keyword));
        let meant = crate::diagnostic::closest(text.text, keywords.clone());
        if let Some(&(_, section)) = HEADINGS.iter().find(|&&(keyword, _)| Some(keyword) == meant)
            && !matches!(section, Section::Quadratic(_))
        {
            self.heading = Some(Heading { keyword: text, section, rest: Field::default() });
        }
        Diagnostic::error("syntax", format!("`{}` is not the heading of a section of MPS", text.text))
            .with_help("a comment has `*` in column 1, and a SIF file needs --dialect sif")
            .suggesting(text.text, keywords)
            .spanning(text.span())
    }

    fn marker(&mut self, card: Field) -> Result<(), Diagnostic> {
        let is_there = |keyword| card.words().any(|word| word.is(keyword));
        if is_there("'SOSORG'") {
            return Err(unsupported("the 'SOSORG' marker", "special ordered sets", card));
        }
        self.in_marker = is_there("'INTORG'");
        if self.in_marker || is_there("'INTEND'") {
            return Ok(());
        }
        Err(Diagnostic::error("syntax", "expected 'INTORG' or 'INTEND' after 'MARKER'").spanning(card.span()))
    }

    fn apply(&mut self, section: Section, card: &Card<'a>) -> Result<(), Diagnostic> {
        let is_later_vector = section.has_vectors() && self.is_later_vector(card.owner);
        let Self { problem, report, .. } = self;
        for entry in
            card.entries().filter(|entry| entry.number.is_empty() && !cards::is_bare_bound(card.code))
        {
            let message = format!("there is no number for `{}`, so it is 0", entry.name.text);
            report.warn(Diagnostic::warning("blank-number", message).spanning(entry.name.span()));
        }
        match section {
            // Gurobi's LAZYCONS gives each lazy row, which ROWS has defined, a level.
            Section::Rows if card.code.text.parse::<i8>().is_ok() => problem.row(card.owner).map(drop),
            Section::Rows => problem.define_row(card.code, card.owner),
            Section::Columns => {
                let column = problem.define_column(card.owner);
                problem.columns[column as usize].is_integer |= self.in_marker;
                card.entries().try_for_each(|entry| problem.add_coefficient(column, entry, report))
            }
            Section::Bounds => card
                .entries()
                .try_for_each(|entry| problem.set_bound(card.code, entry, is_later_vector, report)),
            Section::Quadratic(_) => {
                card.entries().try_for_each(|entry| problem.add_product(card.owner, entry, report))
            }
            _ => card.entries().try_for_each(|entry| {
                let row = problem.row(entry.name)?;
                let Row { right_side, range, .. } = &mut problem.rows[row as usize];
                let place = if section == Section::Ranges { range } else { right_side };
                problem::set(place, entry, is_later_vector, report);
                Ok(())
            }),
        }
    }

    fn is_later_vector(&mut self, name: Field<'a>) -> bool {
        if name.is_empty() {
            return false;
        }
        let first = *self.first_vector.get_or_insert(name.text);
        if name.text != first {
            let message = format!(
                "`{}` is a second vector; as in HiGHS, it gives the values that `{first}` leaves out",
                name.text
            );
            let help = "some solvers ignore it; give a section's cards one vector name";
            self.report
                .warn(Diagnostic::warning("several-vectors", message).with_help(help).spanning(name.span()));
        }
        name.text != first
    }

    /// Some QPS files give Q after the `ENDATA`, under a `NAME` card of its own. If so, moves `lines` to it.
    fn resumes(&mut self, lines: &mut Lines<'a>) -> bool {
        let section = |line| Heading::of(line, Section::End).map(|heading| heading.section);
        let mut rest = std::iter::from_fn(|| next_card(lines));
        let Some(first) = rest.find(|&line| section(line) != Some(Section::End)) else { return false };
        let next = next_card(&mut lines.clone())
            .filter(|&line| matches!(section(line), Some(Section::Quadratic(_))));
        match next.filter(|_| section(first) == Some(Section::Name) && self.problem.matrices.is_empty()) {
            Some(heading) => {
                let message = "this section follows ENDATA; it is read, but most solvers ignore it";
                self.report.warn(Diagnostic::warning("extension", message).spanning(heading.span()));
                true
            }
            None => {
                self.report.warn(shape::ignored(first.trim()).with_help("it follows ENDATA"));
                false
            }
        }
    }
}

fn is_marker(card: Field) -> bool {
    card.text.contains('\'') && card.words().any(|word| word.is("'MARKER'"))
}

/// Gurobi writes each of several objectives as an `N` row with four numbers.
fn is_weighted_objective(card: Field) -> bool {
    card.words().count() == 6 && card.words().skip(2).all(|word| number::real(word.text).is_some())
}
