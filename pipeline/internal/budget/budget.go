// Package budget holds every limit on how much work a fit may do. Costs are in floating-point operations, of
// which one core does about 1e10 a second. None is a time, so that a seed gives one result on a machine
// however busy it is.
package budget

// DenseNodes is the largest graph that is decomposed unasked: that takes N³ operations, here a few seconds.
const DenseNodes = 2000

// Holding out.
const (
	// Folds is what one recovery of all folds may cost beyond the first fold's, since tuning makes dozens.
	Folds = 2e9
	// HeldOutCells on HeldOutNodes and HeldOutRows measure an error to about one percent, so further folds are not worth their time.
	HeldOutCells = 40000
	HeldOutNodes = 100
	HeldOutRows  = 1000
	// BlendCells in two folds, or a quarter of them in four, weigh a blend's members and teach its correction:
	// on the suite of docs/accuracy.md, all seven folds gained under 0.3%. Quick effort makes do with QuickCells.
	BlendCells = 12000
	QuickCells = 1000
	// FirstRoundCells are enough to tell a useless member, and whether square roots help. Where whole nodes are
	// held out, each node's errors count as about one, so there must be FirstRoundNodes too.
	FirstRoundCells = 3000
	FirstRoundNodes = 25
	// The lead of a blend fits its spectrum to SpectrumCells cells, but at least SpectrumRows rows.
	SpectrumCells = 30000
	SpectrumRows  = 100
	// CalibrationCells are enough for a quantile where deviations must be sampled.
	CalibrationCells = 5000
)

// Expectation-maximisation. Gains flatten after a few passes, so each refiner gets about a second for them,
// and several times that for trying hyperparameters, which matter more.
const (
	CovariancePasses = 1e10
	CovarianceSearch = 2e10
	TemporalPasses   = 1e10
	TemporalSearch   = 8e10
	// QuickTemporalPass is the dearest pass that quick effort takes. The blend's other members know time too.
	QuickTemporalPass = 1e9
	// ExactMoments is the cost of a pass above which the gaps' uncertainty is sampled, at a third of the cost or less.
	ExactMoments = 1e8
	// Hyperparameters are ranked on SampleCells held-out values, or on as few as LeastSampleCells where recovering
	// them would cost more than Sample.
	SampleCells      = 5000
	LeastSampleCells = 1500
	Sample           = 5e8
)

// Boosting. More examples or rounds changed errors by less than their own noise.
const (
	BoostingExamples = 40000
	BoostingRounds   = 120
	// QuickRounds gain most of what the rest would.
	QuickRounds = 25
)

// A model that fills new rows together with old ones keeps, of each period, KeptRows or KeptCycles of its longest
// cycle, whichever is more, within KeptCells. That bounds its file, and the time of a later recovery.
const (
	KeptRows   = 2000
	KeptCycles = 8
	KeptCells  = 1 << 20
)

// Long series.
const (
	// A blend of at least twice TunedCells and TunedRows is tuned on that many, where a fold still hides far more
	// values than its weights and correction learn from. A covariance is learnt from as many.
	TunedCells = 3 << 19
	TunedRows  = 4000
	// SideBySideCells is the size from which a blend's members fill one at a time, to spare memory.
	SideBySideCells = 3 << 20
)

// WideNodes are enough for joint and lowrank to spend most of a pass on matrices over the nodes. With under WideRows
// rows for each node, those matrices are mostly their priors, and half the passes do as well.
const (
	WideNodes = 100
	WideRows  = 4
)

// BlendNodes is the largest graph whose blend has members that cost N³ for each band of frequencies or pass.
const BlendNodes = 500

// WindowedCells is the longest series whose blend also has joint in windows, which costs several times as much as in one.
const WindowedCells = 2_000_000

// Patches. Sizes count the nodes that have data.
const (
	// WholeNodes is the largest graph, or part of one that weak links set off, that is fitted in one piece.
	WholeNodes = 400
	// A mesh is cut into cores of up to PatchCore nodes, each with a halo of up to PatchHalo.
	PatchCore = 128
	PatchHalo = 64
	// One model of a larger graph is tuned on a region with RegionCells values, but at least RegionNodes.
	RegionCells = 2_000_000
	RegionNodes = 2 * DenseNodes
)
