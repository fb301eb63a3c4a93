package dev.enlist.outbox.internal;

import java.util.List;

/** Version 1 of the tables of {@code Once}. The manual says what each column means. */
public final class OnceSchema {

    private static final String DEFINITIONS = """
            create table if not exists @name (
                key text collate "C" primary key,
                fingerprint bytea not null,
                result text,
                keep_until timestamptz
            );
            create index if not exists #name_keep_until on @name (keep_until) where keep_until is not null;
            """;

    private OnceSchema() {}

    public static Schema of(Table table) {
        return new Schema(table, DEFINITIONS, List.of("@name"));
    }
}
