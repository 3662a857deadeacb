"""SUSLMR's step parameters and its step length, shared by the plain and the tuned solver."""

from dataclasses import dataclass

from rpca_app.errors import check_choice, check_range

STEP_RULES = ("proved", "paper")
METHOD_NAMES = ("suslmr", "suslm", "admm", "hty", "gsadmm", "badmmr", "psal")


@dataclass(frozen=True)
class StepParameters:
    mu: float = 1.0
    gamma: float = 1.3
    gamma_x: float = 1.0
    gamma_lambda: float = 1.0
    step_rule: str = "proved"

    def __post_init__(self) -> None:
        check_choice("step_rule", self.step_rule, STEP_RULES)
        # The proved bound φ is positive only for μ > ½.
        check_range("mu", self.mu, 0.5 if self.step_rule == "proved" else 0)
        check_range("gamma", self.gamma, 0, 2)
        check_range("gamma_x", self.gamma_x, 0, 2)
        check_range("gamma_lambda", self.gamma_lambda, 0, 2 * self.mu)

    def step_length(self, moves: float, total: float, residual: float, cross: float) -> float:
        """Return γα of the correction. With d_i = A_i(x_i − x̃_i) and r = Σ A_i x̃_i − c, the arguments are
        Σ‖d_i‖², ‖Σ d_i‖², ‖r‖² and ⟨r, Σ d_i⟩. β cancels out of α."""
        diagonal = self.mu / self.gamma_x * moves
        dual_share = self.gamma_lambda if self.step_rule == "paper" else 1.0
        phi = diagonal + self.mu * (total - moves) / 2 + dual_share * (residual + cross)
        norm = diagonal + self.gamma_lambda * residual
        return self.gamma * phi / norm if norm > 0 else 0.0
