-- The transfers that pass the limit.
FROM transfer_candidates WHERE transfer_q_value <= $limit
