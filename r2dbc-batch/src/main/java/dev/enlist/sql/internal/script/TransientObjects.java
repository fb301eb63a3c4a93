package dev.enlist.sql.internal.script;

import static dev.enlist.tx.internal.text.Words.literal;

import dev.enlist.sql.internal.reader.Effects;
import dev.enlist.sql.internal.reader.Effects.OnCommit;
import dev.enlist.sql.internal.reader.Effects.TempTable;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Words;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Closes a script's cursors, and empties or drops its temporary tables, where it would commit. */
final class TransientObjects {

    /**
     * Closes the script's cursors. The server is asked which cursors exist, since the code that opens one may not have
     * run, or may have been rolled back. A cursor that a routine opens has no name in the script's text, and is told
     * from the caller's cursors by having been created after the script began.
     */
    private static final String CLOSE = """
            declare cursor_name text; begin
              foreach cursor_name in array array(select name from pg_catalog.pg_cursors where name in (%s)
                or %s and not is_holdable and name <> '' and statement <> pg_catalog.current_query()
                  and extract(epoch from creation_time) > %s)
              loop
                execute 'close ' || pg_catalog.quote_ident(cursor_name);
              end loop;
            end""";

    private static final String ON_TABLE = """
            declare target text := pg_catalog.to_regclass('pg_temp.' || pg_catalog.quote_ident(%s));
            begin if target is not null then execute '%s ' || target || ' cascade'; end if; end""";

    private static final int MOST_WORDS = 12;

    private final String script;
    private final String began;
    private final Set<String> cursors = new TreeSet<>();
    private final Set<String> holdable = new TreeSet<>();
    private final Set<String> held = new TreeSet<>();
    private final Set<String> dropped = new TreeSet<>();
    private final Set<String> emptied = new TreeSet<>();
    private final Set<String> ofEarlierRole = new TreeSet<>();

    /** The temporary tables that were created without ON COMMIT. */
    private final Set<String> lasting = new TreeSet<>();

    private boolean mayHaveWritten;
    private boolean routineCursors;
    private boolean eventTriggers;
    private @Nullable Statement unknown;
    private @Nullable Statement outlived;

    TransientObjects(String script, String began) {
        this.script = script;
        this.began = began;
    }

    void follow(Statement statement, Words first, Effects effects, Consumer<String> add) {
        if (effects.settings().stream().anyMatch(each -> KeptSettings.isIdentity(each.name()))) {
            Stream.concat(dropped.stream(), emptied.stream())
                    .filter(ofEarlierRole::add)
                    .forEach(name -> KeptSettings.keepIdentity("table " + name, add));
        }
        mayHaveWritten |= !effects.certain();
        routineCursors |= effects.opensCursor();
        eventTriggers |= first.get(0).equals("create") && first.get(1).equals("event");
        Set<String> earlier = effects.tables().isEmpty() ? Set.of() : Set.copyOf(lasting);
        for (TempTable table : effects.tables()) {
            follow(statement, table, earlier.contains(table.name()));
        }
        switch (first.get(0)) {
            case "declare" -> {
                Words words = words(statement);
                boolean holds = words.isOuter(words.outer("with") + 1, "hold");
                (holds ? holdable : cursors).add(words.exact(1));
            }
            case "close", "discard" -> {
                holdable.removeIf(name -> first.isOuter(1, "all") || name.equals(first.exact(1)));
                held.removeIf(name -> first.isOuter(1, "all") || name.equals(first.exact(1)));
            }
            case "alter", "drop", "truncate" -> change(statement, words(statement));
            default -> {}
        }
        if (eventTriggers && !dropped.isEmpty()) {
            throw ScriptRules.refusal(
                    script,
                    statement,
                    "The table " + dropped.iterator().next()
                            + " is dropped at COMMIT, and the script's event trigger would hear of that."
                            + ScriptRules.REMEDY);
        }
    }

    /**
     * Records the creation of a temporary table. {@code EffectScanner} reports a table with an ON COMMIT clause twice:
     * first as {@code PRESERVE_ROWS}, and then with the clause's action.
     */
    private void follow(Statement statement, TempTable table, boolean exists) {
        String name = table.name();
        if (table.onCommit() == OnCommit.PRESERVE_ROWS) {
            if (!table.ifAbsent()) {
                List.of(ofEarlierRole, dropped, emptied).forEach(names -> names.remove(name));
            }
            if (!dropped.contains(name) && !emptied.contains(name)) {
                lasting.add(name);
            }
        } else if (exists && table.ifAbsent()) {
            throw ScriptRules.refusal(
                    script,
                    statement,
                    "The table " + name + " may exist already, without this ON COMMIT." + ScriptRules.REMEDY);
        } else if (name.equals(SettingChange.UNKNOWN)) {
            unknown = statement;
        } else {
            List.of(ofEarlierRole, lasting).forEach(names -> names.remove(name));
            (table.onCommit() == OnCommit.DROP ? dropped : emptied).add(name);
        }
    }

    private void change(Statement statement, Words words) {
        for (int i = 2; i < words.size() && words.get(0).equals("drop"); i++) {
            lasting.remove(words.exact(i));
        }
        if (!held.isEmpty() && (words.get(0).equals("truncate") || words.get(1).equals("table"))) {
            throw ScriptRules.refusal(
                    script,
                    statement,
                    "The cursor " + held.iterator().next()
                            + " keeps its tables in use until the script's one transaction"
                            + " commits. Close it first, or run the script with statementByStatement().");
        }
        int rename = words.outer("rename");
        if (words.isOuter(rename + 1, "to")) {
            // The old name stays too, in case this is rolled back.
            for (Set<String> names : List.of(dropped, emptied)) {
                if (names.contains(words.exact(rename - 1))) {
                    names.add(words.exact(rename + 2));
                }
            }
        }
    }

    void commit(Consumer<String> add) {
        if (!cursors.isEmpty() || routineCursors) {
            add.accept("do " + literal(CLOSE.formatted(list(cursors), routineCursors, began)));
        }
        onTables(dropped, "drop table", add);
        if (mayHaveWritten) {
            onTables(emptied, "truncate", add);
        }
        held.addAll(holdable);
        outlived = outlived == null ? unknown : outlived;
        rollBack();
    }

    private void onTables(Set<String> names, String command, Consumer<String> add) {
        for (String name : names) {
            String sql = "do " + literal(ON_TABLE.formatted(literal(name), command));
            if (ofEarlierRole.contains(name)) {
                KeptSettings.runAs("table " + name, sql, add);
            } else {
                add.accept(sql);
            }
        }
    }

    void rollBack() {
        cursors.clear();
        holdable.clear();
        dropped.clear();
        mayHaveWritten = false;
        routineCursors = false;
        unknown = null;
    }

    /**
     * Refuses the script if it has committed after an ON COMMIT for a table of unknown name, which could not be dropped
     * or emptied. Call this before any statement that could use that table.
     */
    void requireAllEnded() {
        if (outlived != null) {
            throw ScriptRules.refusal(
                    script,
                    outlived,
                    "The text does not show which temporary table this ON COMMIT is for, and the script goes on after"
                            + " that commit. Write out its name, or run the script with statementByStatement().");
        }
    }

    private static Words words(Statement statement) {
        return new Words(statement.sql(), Syntax.POSTGRESQL, MOST_WORDS);
    }

    private static String list(Set<String> names) {
        return names.isEmpty() ? "null" : names.stream().map(Words::literal).collect(Collectors.joining(", "));
    }
}
