from ._controller import Controller as Controller, StepReport as StepReport
