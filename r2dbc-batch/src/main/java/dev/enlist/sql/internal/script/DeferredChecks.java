package dev.enlist.sql.internal.script;

import static dev.enlist.tx.internal.text.Words.literal;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.NestedCode;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.internal.text.Words;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;

/**
 * Fires deferred constraints and triggers at the points where a script would commit. Each constraint is fired by name,
 * because SET CONSTRAINTS ALL cannot be undone, and would fire the caller's pending checks too.
 */
final class DeferredChecks {

    /**
     * Selects the constraints that may have checks pending: those that start out deferred, on tables that have been
     * written.
     */
    private static final String PENDING = """
            select tgconstraint from pg_catalog.pg_trigger where tginitdeferred and tgrelid = any (array(
              select relation from pg_catalog.pg_locks
              where pid = pg_catalog.pg_backend_pid() and mode = 'RowExclusiveLock'))""";

    private static final String LOOK = """
            select pg_catalog.count(*) > 0, coalesce(pg_catalog.bool_or(contype = 't'), false),
              case when $1 and pg_catalog.count(*) > 0 then array(%s)::text else '{}' end,
              extract(epoch from pg_catalog.statement_timestamp())::text
            from pg_catalog.pg_constraint where condeferred""".formatted(PENDING);

    /**
     * Fires the pending constraints, and defers them again. SET CONSTRAINTS affects every constraint of that name in
     * the schema, so a name is skipped if one of them is not initially deferred or may be pending for the caller. The
     * block loops because a trigger that fires may write to more tables.
     */
    private static final String FIRE = """
            declare names text; fired text; begin loop
              select pg_catalog.string_agg(distinct pg_catalog.format('%%I.%%I', nspname, conname), ', ') into names
              from pg_catalog.pg_constraint c join pg_catalog.pg_namespace n on n.oid = connamespace
              where c.oid = any (array(%s)) and pg_catalog.has_schema_privilege(n.oid, 'usage') and not exists (
                select from pg_catalog.pg_constraint o where o.conname = c.conname and o.connamespace = n.oid
                  and (not o.condeferred or o.oid = any ('%s')));
              exit when names is not distinct from fired or names is null;
              execute 'set constraints ' || names || ' immediate';
              execute 'set constraints ' || names || ' deferred';
              fired := names;
            end loop; end""";

    /**
     * Returns each constraint to its initial mode, as a commit would. A constraint that shares its name with one that
     * is not deferrable can be deferred only by SET CONSTRAINTS ALL. Errors for a missing constraint are ignored, as
     * another session may drop one meanwhile.
     */
    private static final String RESET_MODES = """
            declare command text; begin
              if exists (select from pg_catalog.pg_constraint group by connamespace, conname
                  having pg_catalog.bool_or(condeferred) and not pg_catalog.bool_and(condeferrable))
              then set constraints all deferred; end if;
              for command in
                select pg_catalog.format('set constraints %I.%I %s', nspname, conname,
                  case when pg_catalog.bool_or(condeferred) then 'deferred' else 'immediate' end)
                from pg_catalog.pg_constraint join pg_catalog.pg_namespace n on n.oid = connamespace
                where pg_catalog.has_schema_privilege(n.oid, 'usage') and not pg_catalog.pg_is_other_temp_schema(n.oid)
                group by nspname, conname having pg_catalog.bool_and(condeferrable)
                  or pg_catalog.bool_or(condeferrable) and not pg_catalog.bool_or(condeferred)
              loop
                begin execute command; exception when undefined_object or invalid_schema_name then null; end;
              end loop;
            end""";

    /**
     * What the database had before the script.
     *
     * @param any whether some constraint starts out deferred
     * @param triggers whether one of those constraints is a constraint trigger, which may do more than check
     * @param callers an array literal of the OIDs of the constraints for which the caller may have checks pending
     * @param at when the query ran, in seconds since the epoch on the server's clock
     */
    record Found(boolean any, boolean triggers, String callers, String at, boolean joins) {

        static final Found NOTHING = new Found(false, false, "{}", "0", false);
    }

    private final Found found;
    private final String fire;
    private boolean any;
    private boolean triggers;
    private boolean written;
    private boolean modesSet;
    private boolean modesWereSet;
    private String lastTarget = "";

    DeferredChecks(Found found) {
        this.found = found;
        this.fire = "do " + literal(FIRE.formatted(PENDING, found.callers()));
        this.any = found.any();
        this.triggers = found.triggers();
    }

    static Mono<Found> look(DatabaseConfig config, boolean joins) {
        RowMapper<Found> mapper = columns -> row -> new Found(
                Boolean.TRUE.equals(row.get(0)),
                Boolean.TRUE.equals(row.get(1)),
                String.valueOf(row.get(2)),
                String.valueOf(row.get(3)),
                joins);
        return config.one(mapper, LOOK, joins);
    }

    void after(Statement statement, Words first, Effects effects, Consumer<String> add) {
        String sql = statement.sql();
        boolean movesRows = Verb.of(sql, Syntax.POSTGRESQL).movesRows();
        written |= movesRows ? !effects.certain() : first.get(0).matches("do|call|execute|explain");
        modesSet |= effects.setsConstraints();
        if (!movesRows && !effects.certain()) {
            boolean defers = NestedCode.has(sql, "", "deferred");
            any |= defers;
            triggers |= NestedCode.has(sql, "constraint", "trigger");
            // An earlier SET CONSTRAINTS ALL would cover a new constraint too.
            if (modesWereSet && !modesSet && (defers || NestedCode.has(sql, "", "deferrable"))) {
                add.accept("do " + literal(RESET_MODES));
            }
        }
        lastTarget = any ? insertTarget(sql) : "";
    }

    /**
     * Whether the deferred checks of a statement outside BEGIN can be postponed, and fired with those of the next
     * statement. Firing costs many times as much as an insert, and a check that passes has no side effect.
     */
    boolean canWaitFor(Statement next) {
        if (canWaitForCaller()) {
            return Verb.of(next.sql(), Syntax.POSTGRESQL).movesRows();
        }
        return !triggers && !modesSet && !lastTarget.isEmpty() && lastTarget.equals(insertTarget(next.sql()));
    }

    /** Whether the checks can be left to the caller's commit. The caller may yet add the rows that they need. */
    boolean canWaitForCaller() {
        return found.joins() && !triggers && !modesSet;
    }

    void commit(Consumer<String> add) {
        if (any && written) {
            add.accept(fire);
        }
        if (modesSet) {
            add.accept("do " + literal(RESET_MODES));
        }
        modesWereSet |= modesSet;
        written = false;
        modesSet = false;
    }

    void rollBack() {
        modesSet = false;
    }

    private static String insertTarget(String sql) {
        Words words = new Words(sql, Syntax.POSTGRESQL, 5);
        int last = words.lastOfName(2);
        return words.get(0).equals("insert") && last < words.size() ? sql.substring(0, words.end(last)) : "";
    }
}
