"""The model-based peers, one trial at a time and set up as their manuals say."""

import warnings

import numpy as np


def optuna_gp(ledger):
    import optuna

    problem = ledger.problem
    objectives, constraints = problem.sizes

    def suggest(trial, name, variable):
        if "choices" in variable:
            return trial.suggest_categorical(name, variable["choices"])
        kind = trial.suggest_int if "step" in variable else trial.suggest_float
        return kind(name, variable["min"], variable["max"])

    def objective(trial):
        design = [suggest(trial, f"x{number}", variable) for number, variable in enumerate(problem.variables)]
        values, margins = ledger(design)
        trial.set_user_attr("margins", margins.tolist())
        return values.tolist()

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    warnings.simplefilter("ignore")
    sampler = optuna.samplers.GPSampler(
        seed=ledger.seed,
        deterministic_objective=not problem.noise,
        constraints_func=(lambda trial: trial.user_attrs["margins"]) if constraints else None,
    )
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * objectives)
    study.optimize(objective, n_trials=ledger.simulations)


def botorch_nehvi(ledger, reference):
    """For continuous problems with several objectives. It is told the reference point that scores it."""
    import torch
    from botorch.acquisition.multi_objective import IdentityMCMultiOutputObjective
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    warnings.simplefilter("ignore")
    torch.manual_seed(ledger.seed)
    problem = ledger.problem
    (objectives, constraints), variables = problem.sizes, len(problem.variables)

    def simulate(genes):
        values, margins = ledger(problem.design(genes.tolist()))
        return torch.tensor(np.concatenate([-values, margins]))

    genes = torch.quasirandom.SobolEngine(variables, scramble=True).draw(2 * variables + 2).double()
    results = torch.stack([simulate(row) for row in genes])
    bounds = torch.tensor([[0.0] * variables, [1.0] * variables], dtype=torch.double)
    limits = [lambda samples, at=objectives + column: samples[..., at] for column in range(constraints)]
    while not ledger.is_spent:
        model = SingleTaskGP(genes, results)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        gain = qLogNoisyExpectedHypervolumeImprovement(
            model,
            ref_point=(-reference).tolist(),
            X_baseline=genes,
            prune_baseline=True,
            objective=IdentityMCMultiOutputObjective(outcomes=list(range(objectives))),
            constraints=limits or None,
        )
        chosen = optimize_acqf(gain, bounds, q=1, num_restarts=10, raw_samples=512, options={"maxiter": 200})[
            0
        ]
        genes, results = torch.cat([genes, chosen]), torch.cat([results, simulate(chosen[0])[None]])
