//! A step length for each variable, judged by the elements that hold it.
//!
//! Variables that share no element can be tried at once, with one evaluation. An element that is too wide
//! for that is ignored here, so the caller must check that the whole function has fallen.

use sifopt_eval::{PartiallySeparable, Pattern};

use crate::linalg::sparse::fold_row;
use crate::linalg::vector::clamp;
use crate::trust_region::model::QuadraticModel;

// Both were chosen on CUTEst.
/// Each colour costs three evaluations. With more colours, they cost more than the iterations that they save.
const MOST_COLOURS: usize = 8;
/// Each variable tries to move on by these multiples of its step, in turn.
const MOVES: [f64; 3] = [1.0, 2.0, -0.5];

pub(super) struct Lengths {
    /// The function with finer elements, where its own are too wide.
    split: Option<Box<dyn PartiallySeparable>>,
    /// The narrow elements of each variable.
    users: Pattern,
    /// Sets of variables of which no two share a narrow element.
    colours: Vec<Vec<u32>>,
    values: Vec<f64>,
    trial_values: Vec<f64>,
    /// Where the variables of one colour were before their trial.
    kept: Vec<f64>,
}

impl Lengths {
    /// Colours the variables greedily. `None` if that takes too many colours.
    pub(super) fn new(model: &mut QuadraticModel) -> Option<Self> {
        let is_wide = |pattern: &Pattern, element: usize| pattern.row(element).len() > MOST_COLOURS;
        let has_wide = (0..model.pattern.height()).any(|element| is_wide(&model.pattern, element));
        let mut split = if has_wide { model.function.split_elements() } else { None };
        let pattern = split.as_mut().map_or_else(|| model.pattern.clone(), |split| split.nusetup());
        let narrow =
            |element| if is_wide(&pattern, element) { &[][..] } else { pattern.row(element) }.iter().copied();
        let users = Pattern::from_rows(pattern.width(), (0..pattern.height()).map(narrow)).transposed().0;
        let (mut taken, mut colours) = (vec![0_u64; pattern.height()], Vec::<Vec<u32>>::new());
        for variable in (0..pattern.width()).filter(|&variable| !users.row(variable).is_empty()) {
            let elements = users.row(variable).iter().map(|&element| element as usize);
            let colour =
                elements.clone().fold(0, |all, element| all | taken[element]).trailing_ones() as usize;
            if colour == MOST_COLOURS {
                return None;
            }
            elements.for_each(|element| taken[element] |= 1 << colour);
            colours.resize(colours.len().max(colour + 1), Vec::new());
            colours[colour].push(variable as u32);
        }
        let values = vec![0.0; pattern.height()];
        (!colours.is_empty()).then(|| Self {
            split,
            users,
            colours,
            trial_values: values.clone(),
            values,
            kept: Vec::new(),
        })
    }

    /// Moves each variable of `x` along its entry of `step` where that lowers the sum of its elements.
    pub(super) fn relax(&mut self, model: &mut QuadraticModel, step: &[f64], x: &mut [f64], values: &[f64]) {
        let function: &mut dyn PartiallySeparable = match &mut self.split {
            Some(split) => {
                model.run.evaluations.values += 1;
                split.nufn(x, &mut self.values);
                &mut **split
            }
            None => {
                self.values.copy_from_slice(values);
                &mut *model.function
            }
        };
        let (starts, users) = (self.users.starts(), self.users.columns());
        for colour in &self.colours {
            for share in MOVES {
                self.kept.clear();
                self.kept.extend(colour.iter().map(|&variable| {
                    let (j, (lower, upper)) = (variable as usize, model.set.range(variable as usize));
                    let moved = clamp(x[j] + share * step[j], lower, upper);
                    std::mem::replace(&mut x[j], moved)
                }));
                model.run.evaluations.values += 1;
                function.nufn(x, &mut self.trial_values);
                for (&variable, &kept) in colour.iter().zip(&self.kept) {
                    let ends = &starts[variable as usize..variable as usize + 2];
                    let change = |sum: f64, at: usize| {
                        sum + (self.trial_values[users[at] as usize] - self.values[users[at] as usize])
                    };
                    let change = fold_row(ends, 0.0, change);
                    if change < 0.0 && change.is_finite() {
                        fold_row(ends, (), |(), at| {
                            self.values[users[at] as usize] = self.trial_values[users[at] as usize]
                        });
                    } else {
                        x[variable as usize] = kept;
                    }
                }
            }
        }
    }
}
