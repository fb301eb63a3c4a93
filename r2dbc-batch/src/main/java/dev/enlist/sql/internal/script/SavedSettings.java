package dev.enlist.sql.internal.script;

import static dev.enlist.sql.internal.text.BoundSql.ownStatement;

import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.mapping.Mappers;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.text.SettingChange;
import io.r2dbc.spi.R2dbcException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * Saves a PostgreSQL session's settings before a script, and restores them after it.
 *
 * <p>Behind a pooler the session outlives the connection, and must not keep the script's values. Some of the caller's
 * values may have been meant only for its transaction. So the caller's values are restored as local settings, and the
 * session has its defaults once the transaction ends. In {@code session()}, Enlist knows which of the caller's settings
 * were local, and restores the others permanently.
 *
 * @param local the names of the settings that are restored only until the transaction ends
 */
record SavedSettings(DatabaseConfig config, SessionChanges changes, boolean forCaller, String json, String local) {

    private static final String SAVE = """
            select pg_catalog.jsonb_object_agg(name, pg_catalog.current_setting(name, true))::text from (
              select name from pg_catalog.pg_settings where context in ('user', 'superuser')
                and name not in ('transaction_isolation', 'transaction_read_only', 'transaction_deferrable')
              union select pg_catalog.unnest(pg_catalog.string_to_array($1::text, ' '))) names""";

    /**
     * Selects the settings that differ from the saved ones in $1: only the one named in $2, or all if $2 is empty. It
     * leaves out settings that appeared because the script loaded a module, and that nobody has set.
     */
    private static final String CHANGED = """
            from pg_catalog.jsonb_each_text($1::jsonb) where case
              when $2::text not in ('', key) then false
              when coalesce(value, '') = coalesce(pg_catalog.current_setting(key, true), '') then false
              else value is not null or not exists (
                select from pg_catalog.pg_settings where name = key and source <> 'session') end""";

    private static final String LIST = "select coalesce(pg_catalog.string_agg(key, ' '), '') " + CHANGED;

    /**
     * Resets the changed settings. The server does not validate a reset as it does a value, which matters because a
     * value may name something that the script has dropped.
     */
    private static final String RESET = "select pg_catalog.set_config(key, null, false) " + CHANGED;

    private static final String ALL = "*";

    /**
     * Sets the changed settings to their saved values: locally for the names in $3, or for all if $3 is {@link #ALL}.
     */
    private static final String SET = "select pg_catalog.set_config(key, value, $3::text = '" + ALL + "'"
            + " or pg_catalog.lower(key) = any(pg_catalog.string_to_array($3::text, ' '))) " + CHANGED;

    private static final String BECOME = "select pg_catalog.set_config($1::text, nullif($2::text, ''), true)";

    private static final RowMapper<String> TEXT = Mappers.DEFAULT.forType(String.class);
    private static final TransactionScope ATTEMPT = TransactionScope.nested();

    static Mono<SavedSettings> save(DatabaseConfig config, SessionChanges changes, boolean forCaller) {
        return Mono.deferContextual(context -> config.one(TEXT, SAVE, unlisted(changes, context)))
                .zipWhen(
                        json -> forCaller ? callersLocals(config) : ofContext(),
                        (json, local) -> new SavedSettings(config, changes, forCaller, json, local));
    }

    /** The settings that the server does not list. A script can reach a scope's by a name that its text does not show. */
    private static String unlisted(SessionChanges changes, ContextView context) {
        List<String> names = new ArrayList<>(SettingChange.IDENTITY);
        names.addAll(changes.customSettings());
        Enlistment.settingNames(context).stream()
                .filter(name -> name.contains("."))
                .forEach(names::add);
        return String.join(" ", names);
    }

    /** Without a caller's transaction, only the Context's settings are local. */
    private static Mono<String> ofContext() {
        return Mono.deferContextual(context ->
                Mono.just(String.join(" ", Enlistment.settingNames(context)).toLowerCase(Locale.ROOT)));
    }

    private static Mono<String> callersLocals(DatabaseConfig config) {
        return Mono.deferContextual(context -> Mono.just(Enlistment.localSettings(context, config.source())))
                .map(names -> names.contains(SettingChange.UNKNOWN) ? ALL : String.join(" ", names));
    }

    Mono<Void> restore() {
        return Mono.deferContextual(context -> restore(Enlistment.inSession(context)));
    }

    private Mono<Void> restore(boolean inSession) {
        List<BoundSql> first = new ArrayList<>();
        if (changes.setsStatementTimeout()) {
            first.add(ownStatement("set local statement_timeout = 0"));
        }
        if (!forCaller) {
            // Deferred triggers would otherwise run at COMMIT, without the script's search_path.
            first.add(ownStatement("set constraints all immediate"));
        }
        // In session(), temporary tables and cursors are kept until the session ends.
        if (!forCaller && !inSession) {
            // Behind a pooler, a temporary table would hide one of the same name from the next client.
            first.add(ownStatement("close all"));
            first.add(ownStatement("discard temp"));
        }
        List<BoundSql> all = identity();
        all.addAll(putBack(""));
        return send(first, "A deferred constraint failed at the end of the script.")
                .then(ATTEMPT.run(send(all)).onErrorResume(R2dbcException.class, refused -> oneByOne()));
    }

    /**
     * Restores the settings one at a time, trying each role that the script used. This is the fallback when restoring
     * them together has failed, because some setting needs one of those roles or cannot be set at all.
     */
    private Mono<Void> oneByOne() {
        Mono<Void> each = changed()
                .filter(name -> !SettingChange.IDENTITY.contains(name))
                .concatMapIterable(this::putBack)
                .concatMap(statement -> attempt(List.of(statement)))
                .then();
        Flux<BoundSql> roles = Flux.fromIterable(changes.roles())
                .map(role -> ownStatement(BECOME, SettingChange.ROLE, role))
                .startWith(
                        ownStatement(BECOME, SettingChange.USER, ""), ownStatement(BECOME, SettingChange.ROLE, "none"));
        List<BoundSql> back = SettingChange.IDENTITY.stream()
                .map(name -> ownStatement(SET, json, name, ALL))
                .toList();
        return each.then(attempt(identity()))
                .thenMany(roles.concatMap(role -> attempt(List.of(role)).then(each)))
                .then(attempt(back))
                .then(each)
                .then(forCaller ? requireRestored() : Mono.empty());
    }

    /**
     * Fails if a setting cannot be restored, as the caller must not go on under the script's values.
     * {@code temp_buffers} is exempt: once the buffers are in use, their size affects no result.
     */
    private Mono<Void> requireRestored() {
        return changed()
                .filter(name -> !name.equals("temp_buffers"))
                .concatMap(name -> send(putBack(name)))
                .then();
    }

    private Flux<String> changed() {
        return config.one(TEXT, LIST, json, "")
                .flatMapMany(names -> Flux.fromArray(names.split(" ", -1)))
                .filter(name -> !name.isEmpty());
    }

    private List<BoundSql> identity() {
        List<BoundSql> statements = new ArrayList<>();
        SettingChange.IDENTITY.forEach(name -> statements.addAll(putBack(name)));
        return statements;
    }

    /** The statements that restore one setting, or all settings if the name is empty. */
    private List<BoundSql> putBack(String name) {
        return List.of(ownStatement(RESET, json, name), ownStatement(SET, json, name, local));
    }

    private Mono<Void> attempt(List<BoundSql> statements) {
        return ATTEMPT.run(send(statements)).onErrorComplete(R2dbcException.class);
    }

    private Mono<Void> send(List<BoundSql> statements) {
        return send(
                statements,
                "The settings that the script changed could not be put back for the surrounding transaction."
                        + " Run the script outside it.");
    }

    private Mono<Void> send(List<BoundSql> statements, String note) {
        if (statements.isEmpty()) {
            return Mono.empty();
        }
        return config.<Long>run(sink -> new CountCommand(config, statements, sink) {

                    @Override
                    public boolean isScript() {
                        return true;
                    }
                }.describedAs(null, statement -> note))
                .then();
    }
}
