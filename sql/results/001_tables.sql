-- The published tables. The warehouse holds the master copy, in its schema `published`;
-- results.duckdb is made afresh from that copy. Use only what DuckDB 1.0 can read.

CREATE TABLE versions (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    published_at TIMESTAMP NOT NULL,
    "trigger" VARCHAR NOT NULL,
    lists VARCHAR[] NOT NULL,
    inputs JSON NOT NULL,
    settings JSON NOT NULL,
    code_version VARCHAR NOT NULL,
    seed BIGINT NOT NULL,
    withdrawn_at TIMESTAMP,
    withdrawn_reason VARCHAR
);
COMMENT ON TABLE versions IS 'One row per published version of a study. Its numbers never change.';
COMMENT ON COLUMN versions.study IS 'The study''s name.';
COMMENT ON COLUMN versions.version IS 'The published version.';
COMMENT ON COLUMN versions.published_at IS 'When it was published, in UTC.';
COMMENT ON COLUMN versions."trigger" IS 'What started the run: manual, schedule or rerun.';
COMMENT ON COLUMN versions.lists IS 'The lists, in the order that capture histories use.';
COMMENT ON COLUMN versions.inputs IS 'The files read: an array of role, list, file and sha256.';
COMMENT ON COLUMN versions.settings IS 'The study''s settings, with the defaults filled in, and without the values of rules that may single people out.';
COMMENT ON COLUMN versions.code_version IS 'The release of undercount and a hash of its source.';
COMMENT ON COLUMN versions.seed IS 'The seed of everything random.';
COMMENT ON COLUMN versions.withdrawn_at IS 'When it was withdrawn, in UTC; null if it stands.';
COMMENT ON COLUMN versions.withdrawn_reason IS 'Why it was withdrawn.';

CREATE TABLE runs (
    study VARCHAR NOT NULL,
    run INTEGER NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    "trigger" VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL,
    stage VARCHAR,
    version INTEGER,
    message VARCHAR
);
COMMENT ON TABLE runs IS 'One row per attempt to run a study, whatever came of it.';
COMMENT ON COLUMN runs.study IS 'The study''s name.';
COMMENT ON COLUMN runs.run IS 'The attempt''s number within the study.';
COMMENT ON COLUMN runs.started_at IS 'When it started, in UTC.';
COMMENT ON COLUMN runs.finished_at IS 'When it ended, in UTC; null if it was killed.';
COMMENT ON COLUMN runs."trigger" IS 'What started it: manual, schedule or rerun.';
COMMENT ON COLUMN runs.outcome IS 'published, unchanged, reproduced, differs (a rerun gave other numbers), failed, or interrupted (killed).';
COMMENT ON COLUMN runs.stage IS 'The last stage that it entered.';
COMMENT ON COLUMN runs.version IS 'The version that it published or was compared with.';
COMMENT ON COLUMN runs.message IS 'Why it failed.';

CREATE TABLE estimates (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    estimator VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    linkage VARCHAR NOT NULL,
    observed DOUBLE NOT NULL,
    estimate DOUBLE,
    se DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    "interval" VARCHAR,
    status VARCHAR NOT NULL,
    note VARCHAR NOT NULL,
    headline BOOLEAN NOT NULL
);
COMMENT ON TABLE estimates IS 'Population sizes: one row per window, stratum, estimator and linkage.';
COMMENT ON COLUMN estimates.study IS 'The study''s name.';
COMMENT ON COLUMN estimates.version IS 'The published version.';
COMMENT ON COLUMN estimates.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN estimates.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN estimates.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN estimates.estimator IS 'The estimator''s name.';
COMMENT ON COLUMN estimates.model IS 'The terms or the lists used.';
COMMENT ON COLUMN estimates.linkage IS 'as_linked, or corrected for missed and false links.';
COMMENT ON COLUMN estimates.observed IS 'The people seen on the lists used; fractional when corrected.';
COMMENT ON COLUMN estimates.estimate IS 'The people seen and unseen.';
COMMENT ON COLUMN estimates.se IS 'The standard error.';
COMMENT ON COLUMN estimates.lower IS 'The lower limit, at 95% unless the study sets another level.';
COMMENT ON COLUMN estimates.upper IS 'The upper limit.';
COMMENT ON COLUMN estimates."interval" IS 'How the limits were made.';
COMMENT ON COLUMN estimates.status IS 'ok, unstable, or not_estimable (the numbers are null).';
COMMENT ON COLUMN estimates.note IS 'Why, in plain words.';
COMMENT ON COLUMN estimates.headline IS 'True for one row per window and stratum: the one to quote.';

CREATE TABLE capture_histories (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    linkage VARCHAR NOT NULL,
    history VARCHAR NOT NULL,
    lists VARCHAR[] NOT NULL,
    period_history VARCHAR NOT NULL,
    people DOUBLE NOT NULL
);
COMMENT ON TABLE capture_histories IS 'How many people have each history of lists and periods.';
COMMENT ON COLUMN capture_histories.study IS 'The study''s name.';
COMMENT ON COLUMN capture_histories.version IS 'The published version.';
COMMENT ON COLUMN capture_histories.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN capture_histories.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN capture_histories.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN capture_histories.linkage IS 'as_linked, or corrected for missed and false links.';
COMMENT ON COLUMN capture_histories.history IS 'A 1 or 0 per list, in the order of versions.lists, such as 101.';
COMMENT ON COLUMN capture_histories.lists IS 'The lists that hold these people.';
COMMENT ON COLUMN capture_histories.period_history IS 'Per list, a 1 or 0 per period, such as 10|00|11.';
COMMENT ON COLUMN capture_histories.people IS 'The people with this history; fractional when corrected.';

CREATE TABLE models (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    linkage VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    estimate DOUBLE,
    se DOUBLE,
    deviance DOUBLE,
    df INTEGER,
    aic DOUBLE,
    bic DOUBLE,
    weight DOUBLE,
    status VARCHAR NOT NULL,
    note VARCHAR NOT NULL
);
COMMENT ON TABLE models IS 'The log-linear models that were compared.';
COMMENT ON COLUMN models.study IS 'The study''s name.';
COMMENT ON COLUMN models.version IS 'The published version.';
COMMENT ON COLUMN models.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN models.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN models.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN models.linkage IS 'as_linked, or corrected for missed and false links.';
COMMENT ON COLUMN models.model IS 'The model''s terms.';
COMMENT ON COLUMN models.estimate IS 'The population size under the model.';
COMMENT ON COLUMN models.se IS 'Its standard error.';
COMMENT ON COLUMN models.deviance IS 'The residual deviance.';
COMMENT ON COLUMN models.df IS 'The residual degrees of freedom.';
COMMENT ON COLUMN models.aic IS 'Akaike''s information criterion; lower is better.';
COMMENT ON COLUMN models.bic IS 'The Bayesian information criterion; lower is better.';
COMMENT ON COLUMN models.weight IS 'The model''s weight in loglinear_average; null if it has no part there.';
COMMENT ON COLUMN models.status IS 'ok, unstable, or not_estimable (the numbers are null).';
COMMENT ON COLUMN models.note IS 'Why, in plain words.';

CREATE TABLE coefficients (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    linkage VARCHAR NOT NULL,
    estimator VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    term VARCHAR NOT NULL,
    coefficient DOUBLE,
    se DOUBLE,
    p_value DOUBLE
);
COMMENT ON TABLE coefficients IS 'The terms of the reported models.';
COMMENT ON COLUMN coefficients.study IS 'The study''s name.';
COMMENT ON COLUMN coefficients.version IS 'The published version.';
COMMENT ON COLUMN coefficients.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN coefficients.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN coefficients.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN coefficients.linkage IS 'as_linked, or corrected for missed and false links.';
COMMENT ON COLUMN coefficients.estimator IS 'The estimator that fitted the model.';
COMMENT ON COLUMN coefficients.model IS 'The model''s terms.';
COMMENT ON COLUMN coefficients.term IS 'The term.';
COMMENT ON COLUMN coefficients.coefficient IS 'Its coefficient; null if that is infinite.';
COMMENT ON COLUMN coefficients.se IS 'Its standard error.';
COMMENT ON COLUMN coefficients.p_value IS 'The two-sided Wald test of a zero coefficient.';

CREATE TABLE completeness (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    list VARCHAR,
    observed DOUBLE NOT NULL,
    completeness DOUBLE,
    lower DOUBLE,
    upper DOUBLE
);
COMMENT ON TABLE completeness IS 'The share of the headline estimate that each list holds, and all together.';
COMMENT ON COLUMN completeness.study IS 'The study''s name.';
COMMENT ON COLUMN completeness.version IS 'The published version.';
COMMENT ON COLUMN completeness.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN completeness.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN completeness.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN completeness.list IS 'The list; null for the union of all lists.';
COMMENT ON COLUMN completeness.observed IS 'The people on it.';
COMMENT ON COLUMN completeness.completeness IS 'The share, from 0 to 1.';
COMMENT ON COLUMN completeness.lower IS 'The lower limit, at 95% unless the study sets another level.';
COMMENT ON COLUMN completeness.upper IS 'The upper limit.';

CREATE TABLE rates (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    population DOUBLE NOT NULL,
    observed_rate DOUBLE NOT NULL,
    rate DOUBLE,
    lower DOUBLE,
    upper DOUBLE
);
COMMENT ON TABLE rates IS 'The headline estimate per 100,000, where the study has denominators.';
COMMENT ON COLUMN rates.study IS 'The study''s name.';
COMMENT ON COLUMN rates.version IS 'The published version.';
COMMENT ON COLUMN rates.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN rates.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN rates.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN rates.population IS 'The denominator.';
COMMENT ON COLUMN rates.observed_rate IS 'The people seen per 100,000.';
COMMENT ON COLUMN rates.rate IS 'The people seen and unseen per 100,000.';
COMMENT ON COLUMN rates.lower IS 'The lower limit, at 95% unless the study sets another level.';
COMMENT ON COLUMN rates.upper IS 'The upper limit.';

CREATE TABLE subpopulations (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    linkage VARCHAR NOT NULL,
    lists VARCHAR[] NOT NULL,
    observed DOUBLE NOT NULL,
    estimate DOUBLE,
    se DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    status VARCHAR NOT NULL,
    note VARCHAR NOT NULL
);
COMMENT ON TABLE subpopulations IS 'The people whom each list, and each set of lists, can reach, by the robust design.';
COMMENT ON COLUMN subpopulations.study IS 'The study''s name.';
COMMENT ON COLUMN subpopulations.version IS 'The published version.';
COMMENT ON COLUMN subpopulations.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN subpopulations.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN subpopulations.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN subpopulations.linkage IS 'as_linked, or corrected for missed and false links.';
COMMENT ON COLUMN subpopulations.lists IS 'One list, or the lists whose intersection this is.';
COMMENT ON COLUMN subpopulations.observed IS 'The people on all of these lists.';
COMMENT ON COLUMN subpopulations.estimate IS 'The people whom all of these lists can reach.';
COMMENT ON COLUMN subpopulations.se IS 'The standard error.';
COMMENT ON COLUMN subpopulations.lower IS 'The lower limit, at 95% unless the study sets another level.';
COMMENT ON COLUMN subpopulations.upper IS 'The upper limit.';
COMMENT ON COLUMN subpopulations.status IS 'ok, unstable, or not_estimable (the numbers are null).';
COMMENT ON COLUMN subpopulations.note IS 'Why, in plain words.';

CREATE TABLE linkage_quality (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    list_a VARCHAR NOT NULL,
    list_b VARCHAR NOT NULL,
    links BIGINT NOT NULL,
    false_link_rate DOUBLE,
    false_link_lower DOUBLE,
    false_link_upper DOUBLE,
    missed_link_rate DOUBLE,
    missed_link_lower DOUBLE,
    missed_link_upper DOUBLE,
    blocking_missed_rate DOUBLE,
    basis VARCHAR NOT NULL
);
COMMENT ON TABLE linkage_quality IS 'Estimated link error rates between each pair of lists, and within each list.';
COMMENT ON COLUMN linkage_quality.study IS 'The study''s name.';
COMMENT ON COLUMN linkage_quality.version IS 'The published version.';
COMMENT ON COLUMN linkage_quality.list_a IS 'The first list.';
COMMENT ON COLUMN linkage_quality.list_b IS 'The second list; the same as list_a for links within a list.';
COMMENT ON COLUMN linkage_quality.links IS 'The pairs of records that were put in one person.';
COMMENT ON COLUMN linkage_quality.false_link_rate IS 'The share of those pairs that are two people.';
COMMENT ON COLUMN linkage_quality.false_link_lower IS 'Its lower 95% limit.';
COMMENT ON COLUMN linkage_quality.false_link_upper IS 'Its upper 95% limit.';
COMMENT ON COLUMN linkage_quality.missed_link_rate IS 'The share of true pairs that were not linked.';
COMMENT ON COLUMN linkage_quality.missed_link_lower IS 'Its lower 95% limit.';
COMMENT ON COLUMN linkage_quality.missed_link_upper IS 'Its upper 95% limit.';
COMMENT ON COLUMN linkage_quality.blocking_missed_rate IS 'The share of true pairs that blocking never proposed.';
COMMENT ON COLUMN linkage_quality.basis IS 'Where the rates come from: model, review, stated or supplied.';

CREATE TABLE match_weights (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    weight_from DOUBLE NOT NULL,
    weight_to DOUBLE NOT NULL,
    pairs BIGINT NOT NULL,
    linked BIGINT NOT NULL
);
COMMENT ON TABLE match_weights IS 'A histogram of the match weights of the pairs that were compared.';
COMMENT ON COLUMN match_weights.study IS 'The study''s name.';
COMMENT ON COLUMN match_weights.version IS 'The published version.';
COMMENT ON COLUMN match_weights.weight_from IS 'The bar''s lower edge, in log2 odds of a match.';
COMMENT ON COLUMN match_weights.weight_to IS 'Its upper edge.';
COMMENT ON COLUMN match_weights.pairs IS 'The pairs of records in the bar.';
COMMENT ON COLUMN match_weights.linked IS 'Those that ended up in one person.';

CREATE TABLE record_flow (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    list VARCHAR NOT NULL,
    files BIGINT NOT NULL,
    rows_read BIGINT NOT NULL,
    rows_filtered BIGINT NOT NULL,
    rows_rejected BIGINT NOT NULL,
    rows_kept BIGINT NOT NULL,
    records_in_windows BIGINT NOT NULL,
    people BIGINT NOT NULL
);
COMMENT ON TABLE record_flow IS 'What became of each list''s rows: rows_read = rows_kept + rows_filtered + rows_rejected.';
COMMENT ON COLUMN record_flow.study IS 'The study''s name.';
COMMENT ON COLUMN record_flow.version IS 'The published version.';
COMMENT ON COLUMN record_flow.list IS 'The list.';
COMMENT ON COLUMN record_flow.files IS 'The extracts read.';
COMMENT ON COLUMN record_flow.rows_read IS 'Their data rows.';
COMMENT ON COLUMN record_flow.rows_filtered IS 'Rows outside the case definition, repeated, replaced by a correction, or purged.';
COMMENT ON COLUMN record_flow.rows_rejected IS 'Rows that could not be used.';
COMMENT ON COLUMN record_flow.rows_kept IS 'Rows that became records.';
COMMENT ON COLUMN record_flow.records_in_windows IS 'Records dated within a window.';
COMMENT ON COLUMN record_flow.people IS 'The people whom those records belong to, as linked.';

CREATE TABLE diagnostics (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    assumption VARCHAR NOT NULL,
    diagnostic VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    value DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    p_value DOUBLE,
    verdict VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    finding VARCHAR NOT NULL,
    remedy VARCHAR NOT NULL
);
COMMENT ON TABLE diagnostics IS 'Checks of the assumptions behind the estimates.';
COMMENT ON COLUMN diagnostics.study IS 'The study''s name.';
COMMENT ON COLUMN diagnostics.version IS 'The published version.';
COMMENT ON COLUMN diagnostics.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN diagnostics.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN diagnostics.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN diagnostics.assumption IS 'closed_population, no_lost_marks, equal_catchability, independent_lists or same_population.';
COMMENT ON COLUMN diagnostics.diagnostic IS 'The check''s name.';
COMMENT ON COLUMN diagnostics.subject IS 'The list or lists that it concerns; empty if it concerns all.';
COMMENT ON COLUMN diagnostics.value IS 'The quantity checked; the finding says what it is.';
COMMENT ON COLUMN diagnostics.lower IS 'The lower limit, at 95% unless the study sets another level.';
COMMENT ON COLUMN diagnostics.upper IS 'The upper limit.';
COMMENT ON COLUMN diagnostics.p_value IS 'The p-value, if the check is a test.';
COMMENT ON COLUMN diagnostics.verdict IS 'pass, warn, info or not_testable.';
COMMENT ON COLUMN diagnostics.direction IS 'The likely bias of an estimate that ignores this: too_high, too_low, either or none.';
COMMENT ON COLUMN diagnostics.finding IS 'What was found, in plain words.';
COMMENT ON COLUMN diagnostics.remedy IS 'What to do about it.';

CREATE TABLE sensitivity (
    study VARCHAR NOT NULL,
    version INTEGER NOT NULL,
    window_start DATE,
    window_end DATE,
    stratum VARCHAR NOT NULL,
    analysis VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    label VARCHAR NOT NULL,
    estimator VARCHAR NOT NULL,
    estimate DOUBLE,
    lower DOUBLE,
    upper DOUBLE
);
COMMENT ON TABLE sensitivity IS 'How the estimate moves with what the data cannot settle.';
COMMENT ON COLUMN sensitivity.study IS 'The study''s name.';
COMMENT ON COLUMN sensitivity.version IS 'The published version.';
COMMENT ON COLUMN sensitivity.window_start IS 'The window''s first day; null if the lists have no dates.';
COMMENT ON COLUMN sensitivity.window_end IS 'The window''s last day, inclusive.';
COMMENT ON COLUMN sensitivity.stratum IS 'all (unstratified), a stratum such as sex=F, or total (the sum of the strata).';
COMMENT ON COLUMN sensitivity.analysis IS 'dependence, trap_response, period_cut or link_threshold.';
COMMENT ON COLUMN sensitivity.value IS 'The odds ratio, the trap response, the cut as a share of the window, or the threshold.';
COMMENT ON COLUMN sensitivity.label IS 'The value in words.';
COMMENT ON COLUMN sensitivity.estimator IS 'The estimator used.';
COMMENT ON COLUMN sensitivity.estimate IS 'The population size under this value.';
COMMENT ON COLUMN sensitivity.lower IS 'The lower limit, at 95% unless the study sets another level.';
COMMENT ON COLUMN sensitivity.upper IS 'The upper limit.';
