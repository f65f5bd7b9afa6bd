-- A key that sorts channels from light to heavy. `channels` is the list of the run's label, or NULL.
-- Channels outside it go by their names: of two reporters with one nominal mass, N is the lighter.
CREATE MACRO _channel_order(channel, channels) AS {
    'position': list_position(
        coalesce(channels::VARCHAR[], []) || ['light', 'medium', 'heavy'], channel
    ),
    'name': replace(channel, 'N', 'A')
};
