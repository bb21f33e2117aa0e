package pipeline

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// Ratio reads the name of a registered ratio estimator and builds it, so that one stage can hold another. If the
// setting is "inner" in a ratio, a spec has ratio.inner=kliep,ratio.inner.centres=50. With no name it returns nil.
func (s *Settings) Ratio(name, fallback, help string) ratio.RatioEstimator {
	return nested(s, s.spec.registry.ratios, name, fallback, help)
}

// Spectrum reads a spectrum estimator, in the manner of Ratio.
func (s *Settings) Spectrum(name, fallback, help string) psd.Estimator {
	return nested(s, s.spec.registry.estimators, name, fallback, help)
}

// Filter reads a graph filter, in the manner of Ratio.
func (s *Settings) Filter(name, fallback, help string) filter.GraphFilter {
	return nested(s, s.spec.registry.filters, name, fallback, help)
}

// Solver reads a solver, in the manner of Ratio.
func (s *Settings) Solver(name, fallback, help string) solver.QPSolver {
	return nested(s, s.spec.registry.solvers, name, fallback, help)
}

// maxNesting is far deeper than anyone writes a spec. It ends stages whose defaults name each other.
const maxNesting = 8

func nested[T any](s *Settings, stages catalogue[T], name, fallback, help string) (stage T) {
	if strings.Count(s.prefix, ".") >= maxNesting {
		s.spec.problems = append(s.spec.problems, fmt.Errorf("%w: the stages under %s hold each other without end", ErrInvalidSetting, s.prefix+name))
		return stage
	}
	return stages.choose(s, Kind(name), fallback, help)
}

func (s *Settings) centres() int {
	return s.count("centres", 0, "the number of kernels; 0 is the estimator's default")
}

func (s *Settings) width() float64 {
	return s.positive("width", 0, "the kernels' width, in the data's units; 0 chooses it")
}

func (s *Settings) ridge() float64 { return s.positive("ridge", 0, "the penalty; 0 chooses it") }

func (s *Settings) folds() int { return s.count("folds", 5, "the folds of cross-validation") }

func (r *Registry) addRatios() error {
	return errors.Join(
		r.AddRatio("ulsif", "least squares on Gaussian kernels", func(s *Settings) ratio.RatioEstimator {
			return ratio.ULSIF{
				Centres: s.centres(), Width: s.width(), Ridge: s.ridge(), Folds: s.folds(),
				LeaveOneOut: s.Bool("loo", false, "select by closed-form leave-one-out"),
			}
		}),
		r.AddRatio("rulsif", "relative uLSIF, whose ratios are bounded", func(s *Settings) ratio.RatioEstimator {
			return ratio.RuLSIF{
				Centres: s.centres(), Width: s.width(), Ridge: s.ridge(), Folds: s.folds(),
				Alpha: s.share("alpha", 0, "the current density's share of the denominator; 0 is the estimator's default"),
			}
		}),
		r.AddRatio("lsif", "least squares with non-negative coefficients, through a solver", func(s *Settings) ratio.RatioEstimator {
			return ratio.LSIF{
				Centres: s.centres(), Width: s.width(), Ridge: s.ridge(), Folds: s.folds(),
				Sparsity: s.positive("sparsity", 0, "the penalty on the coefficients' sum"),
				Solver:   s.Solver("solver", "", "the solver; by default the estimator's own"),
			}
		}),
		r.AddRatio("kliep", "maximum likelihood on Gaussian kernels", func(s *Settings) ratio.RatioEstimator {
			return ratio.KLIEP{Centres: s.centres(), Width: s.width(), Folds: s.folds()}
		}),
		r.AddRatio("kmm", "kernel mean matching", func(s *Settings) ratio.RatioEstimator {
			return ratio.KMM{Centres: s.centres(), Width: s.width(), Ridge: s.ridge(), Folds: s.folds()}
		}),
		r.AddRatio("logistic", "the odds of a logistic classifier", buildLogistic),
		r.AddRatio("gaussian", "the closed form for two Gaussians", func(s *Settings) ratio.RatioEstimator {
			return ratio.Gaussian{
				Shrinkage:   s.share("shrinkage", 0, "how far the covariances are shrunk; 0 chooses it"),
				NoShrinkage: !s.Bool("shrink", true, "shrink the covariances"),
			}
		}),
		r.AddRatio("uniform", "equal weights", func(*Settings) ratio.RatioEstimator { return ratio.Uniform{} }),
	)
}

func buildLogistic(s *Settings) ratio.RatioEstimator {
	e := ratio.Logistic{Ridge: s.ridge(), Folds: s.folds()}
	switch s.Choice("terms", "auto", []string{"auto", "linear", "squares", "products"}, "the classifier's terms") {
	case "linear":
		e.Terms = ratio.Linear
	case "squares":
		e.Terms = ratio.Squares
	case "products":
		e.Terms = ratio.Products
	}
	return e
}

func (r *Registry) addSpectra() error {
	return errors.Join(
		r.AddSpectrum("periodogram", "the power at each eigenvalue", func(*Settings) psd.Estimator { return psd.Periodogram{} }),
		r.AddSpectrum("filterbank", "the power in overlapping bands, with no eigendecomposition", func(s *Settings) psd.Estimator {
			return psd.FilterBank{
				Bands:  s.count("bands", 0, "the number of bands; 0 is the estimator's default"),
				Order:  s.count("order", 0, "the degree of the polynomials; 0 is the estimator's default"),
				Probes: s.count("probes", 0, "the random probes that count the eigenvalues; 0 is the estimator's default"),
			}
		}),
	)
}

// order reads a degree, or "cv" to choose it by cross-validation. An absent one is the filter's default.
func (s *Settings) order(name, help string) (order int, selected bool) {
	text := read(s, name, "", help+", or cv to choose it; by default 3", "a whole number from 0 up, or cv", func(text string) (string, bool) {
		v, err := strconv.Atoi(text)
		return text, text == "cv" || (err == nil && v >= 0)
	})
	order, err := strconv.Atoi(text)
	if err == nil && order == 0 {
		order = filter.OrderZero
	}
	return order, text == "cv"
}

func (r *Registry) addFilters() error {
	const ridgeHelp = "the penalty on the coefficients"
	return errors.Join(
		r.AddFilter("arma", "a ratio of polynomials", func(s *Settings) filter.GraphFilter {
			both, chooseBoth := s.order("order", "the degree of both polynomials")
			f := filter.ARMA{NumeratorOrder: both, DenominatorOrder: both, SelectOrder: chooseBoth}
			for _, part := range []struct {
				name  string
				order *int
			}{{"numerator", &f.NumeratorOrder}, {"denominator", &f.DenominatorOrder}} {
				order, choose := s.order(part.name, "the "+part.name+"'s degree")
				if f.SelectOrder = f.SelectOrder || choose; order != 0 {
					*part.order = order
				}
			}
			f.Ridge = s.positive("ridge", 1e-6, ridgeHelp)
			f.Margin = s.share("margin", 0.05, "the denominator's least value")
			f.SingleSolve = !s.Bool("refine", true, "solve again until the true error is least; false is the paper's single solve")
			return f
		}),
		r.AddFilter("polynomial", "a non-negative polynomial", func(s *Settings) filter.GraphFilter {
			order, choose := s.order("order", "the degree")
			return filter.Polynomial{Order: order, SelectOrder: choose, Ridge: s.positive("ridge", 1e-6, ridgeHelp)}
		}),
	)
}

func (s *Settings) tolerance() float64 {
	return s.positive("tolerance", solver.DefaultTolerance, "the absolute tolerance")
}

func (s *Settings) relativeTolerance() float64 {
	return s.positive("relative-tolerance", 0, "a further tolerance in proportion to the program's size; 0 is none")
}

func (s *Settings) iterations() int {
	return s.count("iterations", 0, "the most iterations; 0 is the solver's default")
}

func (s *Settings) skipPolish() bool {
	return !s.Bool("polish", true, "finish by solving on the active set")
}

func (r *Registry) addSolvers() error {
	return errors.Join(
		r.AddSolver("activeset", "the dual active-set method, best for small programs", func(s *Settings) solver.QPSolver {
			return solver.ActiveSet{Tolerance: s.tolerance(), RelativeTolerance: s.relativeTolerance(), MaxIterations: s.iterations()}
		}),
		r.AddSolver("admm", "operator splitting", func(s *Settings) solver.QPSolver {
			return solver.ADMM{Tolerance: s.tolerance(), RelativeTolerance: s.relativeTolerance(), MaxIterations: s.iterations(), SkipPolish: s.skipPolish()}
		}),
		r.AddSolver("pg", "accelerated projected gradient", func(s *Settings) solver.QPSolver {
			return solver.ProjectedGradient{Tolerance: s.tolerance(), RelativeTolerance: s.relativeTolerance(), MaxIterations: s.iterations(), SkipPolish: s.skipPolish()}
		}),
		r.AddSolver("ipm", "a primal-dual interior-point method, for hard programs", func(s *Settings) solver.QPSolver {
			return solver.InteriorPoint{Tolerance: s.tolerance(), RelativeTolerance: s.relativeTolerance(), MaxIterations: s.iterations(), SkipPolish: s.skipPolish()}
		}),
	)
}
