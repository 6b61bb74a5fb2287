"""The axes' words, for code that must not load Matplotlib."""

Q_LABEL, H_LABEL = "Heat flux q, kW/m²", "Heat transfer coefficient h, kW/(m² K)"
SUPERHEAT_LABEL = "Wall superheat ΔT, K"
