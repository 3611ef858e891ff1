"""A problem as the user writes it. These models check each part's shape; `_planning` checks how they fit."""
