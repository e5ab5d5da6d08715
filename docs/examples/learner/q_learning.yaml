_target_: q_learning.QLearning
hidden: 16
discount: 0.5
step_size: 0.01
