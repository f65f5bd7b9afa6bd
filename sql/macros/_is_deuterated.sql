-- Whether a channel is a deuterated TMTpro reagent, such as 127D or 128ND.
CREATE MACRO _is_deuterated(channel) AS regexp_full_match(channel, '1[23]\d[NC]?D');
