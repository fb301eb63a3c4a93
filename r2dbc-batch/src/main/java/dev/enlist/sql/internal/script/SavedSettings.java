package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.exec.OneCommand;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.text.BoundSql;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import reactor.core.publisher.Mono;

/** A PostgreSQL session's settings as they were before a script, as one JSON object. */
record SavedSettings(String json) {

    private static final String SAVE = """
            select jsonb_object_agg(name, current_setting(name, true))::text from (
              select name from pg_catalog.pg_settings where context in ('user', 'superuser')
              union select unnest(string_to_array($1::text, ' '))) names""";

    private static final String RESTORE_ONE = """
            select case when $2 then set_config($3::text, null, false) end,
              set_config($3::text, $1::jsonb ->> $3::text, $2)
            where $1::jsonb ->> $3::text is distinct from current_setting($3::text)""";

    private static final String RESTORE_ALL = """
            select case when $2 then set_config(key, null, false) end, set_config(key, value, $2)
            from jsonb_each_text($1::jsonb)
            where value is distinct from current_setting(key, true)""";

    /** In this order, and before the others: they decide what may be set. */
    private static final List<String> IDENTITY = List.of("session_authorization", "role");

    static Mono<SavedSettings> save(Gateway gateway, Set<String> custom) {
        List<String> unlisted = new ArrayList<>(IDENTITY);
        unlisted.addAll(custom);
        List<BoundSql> save = List.of(statement(SAVE, String.join(" ", unlisted)));
        return gateway.<String>run(sink -> new OneCommand<>(gateway, save, Mappers.DEFAULT.forType(String.class), sink))
                .map(SavedSettings::new);
    }

    /**
     * Behind a pooler the session outlives the connection, and must not keep the script's values. Some of a caller's
     * were meant only for its transaction, so they last until that ends, and the session then has its defaults.
     */
    Mono<Void> restore(Gateway gateway, boolean forCaller) {
        List<BoundSql> statements = new ArrayList<>();
        if (!forCaller) {
            // Deferred triggers would otherwise run at COMMIT, without the script's search_path.
            statements.add(statement("set constraints all immediate"));
            // Behind a pooler, one would hide a table of the same name from the next client.
            statements.add(statement("discard temp"));
        }
        IDENTITY.forEach(name -> statements.add(statement(RESTORE_ONE, json, forCaller, name)));
        statements.add(statement(RESTORE_ALL, json, forCaller));
        return gateway.<Long>run(sink -> new CountCommand(gateway, statements, sink) {
                    @Override
                    protected String describe(int statement) {
                        return statement == 0 && !forCaller
                                ? "A deferred constraint failed at the end of the script."
                                : "The settings that the script changed could not be put back.";
                    }
                })
                .then();
    }

    private static BoundSql statement(String sql, Object... values) {
        return new BoundSql(sql, values, null, true);
    }
}
