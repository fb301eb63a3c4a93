package dev.enlist.outbox.internal;

import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import reactor.core.publisher.Mono;

/** A set of tables with a version. They exist in users' databases, so any change to them needs a new version. */
public final class Schema {

    /** A condition that is true, or else raises an error because the tables have another version than ours. */
    static final String KNOWN_VERSION = "@name_check(1)";

    private static final String VERSIONING = """
            create table if not exists @name_version (
                one_row boolean primary key default true check (one_row),
                version integer not null
            );
            insert into @name_version (version) values (1) on conflict do nothing;

            create or replace function @name_check(known integer) returns boolean
            language plpgsql stable set search_path from current as $$
            declare
                stored integer := (select version from @name_version);
            begin
                if stored is null then
                    raise exception 'The table @name_version is empty. Run initialize() to restore its row.';
                elsif stored <> known then
                    raise exception 'The table @name has version %, and this release of Enlist knows only version %. Upgrade Enlist.',
                        stored, known using errcode = 'feature_not_supported';
                end if;
                return true;
            end $$;

            """;

    /** Concurrent CREATE ... IF NOT EXISTS statements can fail. The lock's key is "enlistob" in ASCII. */
    private static final String LOCK = "select pg_advisory_xact_lock(7308898445433270114)";

    /** Reading pg_class makes the session notice what was created while it waited for the lock. */
    private static final String COUNT =
            "select count(*) from pg_class where oid = any(array(select to_regclass(unnest(:names::text[]))::oid))";

    private static final TransactionScope SCOPE =
            TransactionScope.requiresNew().isolation(IsolationLevel.READ_COMMITTED);

    private final Table table;
    private final String definitions;
    private final List<String> tables;

    Schema(Table table, String definitions, List<String> tables) {
        this.table = table;
        this.definitions = definitions;
        this.tables = tables;
    }

    static Query check(Table table) {
        return table.sql("select " + KNOWN_VERSION);
    }

    public String sql() {
        return table.expand(VERSIONING + definitions);
    }

    /** Checks the version before it creates anything, so that it never touches the tables of a later release. */
    public Mono<Void> initialize() {
        Mono<Boolean> versioned = exist(List.of("@name_version"))
                .filter(found -> found)
                .flatMap(found -> table.sql("select " + KNOWN_VERSION + " from @name_version")
                        .mapTo(Boolean.class)
                        .one());
        Mono<Boolean> complete = versioned.flatMap(known -> exist(tables)).defaultIfEmpty(false);
        return SCOPE.run(table.sql(LOCK)
                        .update()
                        .then(complete)
                        .flatMap(done ->
                                done ? Mono.empty() : table.db().sql(sql()).update()))
                .then()
                .contextWrite(table::reachedFrom);
    }

    private Mono<Boolean> exist(List<String> names) {
        return table.sql(COUNT)
                .bind("names", names.stream().map(table::expand).toList())
                .mapTo(Integer.class)
                .one()
                .map(count -> count == names.size());
    }
}
