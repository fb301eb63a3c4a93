package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.infer.InferredTypes;
import dev.enlist.sql.internal.infer.Trust;
import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** Finds the statement that an execution can be bound to, or has one parsed. Used on the event loop only. */
final class Parser {

    /**
     * The statement to bind, and where its parameter types come from.
     *
     * @param describes the entry that awaits the server's answer, if the server has been asked for the types
     * @param assumesTypes whether the statement has the types that were inferred for an earlier execution
     */
    record Parsed(ParsedStatement statement, @Nullable InferredTypes describes, boolean assumesTypes) {}

    private final WriteBuffer out;
    private final StatementCache cache;
    private final Trust trust;
    private long flights;

    Parser(WriteBuffer out, StatementCache cache, Trust trust) {
        this.out = out;
        this.cache = cache;
        this.trust = trust;
    }

    void beginFlight() {
        flights++;
    }

    /**
     * Finds the statement with these parameter types in the cache, or writes a Parse for it.
     *
     * @param label part of the prepared statement's name, or null to leave the statement unnamed
     */
    ParsedStatement withTypes(String sql, int[] types, TextSettings settings, @Nullable String label) {
        ParsedStatement prepared = label == null ? null : cache.find(sql, types, settings);
        if (prepared == null) {
            prepared = label == null ? StatementCache.unnamed() : cache.add(sql, types, settings, label);
            // A pooler may share one statement among all clients that send the same text, so the text is labelled with
            // the settings that it depends on.
            prepared.text = prepared.name == ParsedStatement.UNNAMED ? sql : settings.label(sql);
            out.parse(
                    prepared.name, prepared.name == ParsedStatement.UNNAMED ? sql : trust.label(prepared.text), types);
        }
        return prepared;
    }

    /**
     * Finds or parses a statement with untyped values. It is parsed anew unless the types last inferred for it are safe
     * to use.
     */
    Parsed inferring(String sql, int[] given, @Nullable Object[] values, TextSettings settings) {
        InferredTypes inferred = cache.inferredFor(sql, given, settings);
        if (inferred == null) {
            return new Parsed(withTypes(sql, given, settings, null), null, false);
        }
        int[] types = inferred.trusted(trust);
        if (types != null
                && (InferredTypes.keepWhole(sql, types, values)
                        || SqlFacts.of(sql, Syntax.POSTGRESQL).leavesNoTrace())) {
            return new Parsed(withTypes(sql, types, settings, ""), null, true);
        } else if (inferred.parsedIn == flights) {
            return new Parsed(forThisFlight(sql, given, settings), null, false);
        }
        inferred.parsedIn = flights;
        ParsedStatement statement = withTypes(sql, given, settings, null);
        if (types != null) {
            return new Parsed(statement, null, false);
        }
        inferred.ask();
        out.describeStatement(statement.name);
        return new Parsed(statement, inferred, false);
    }

    /**
     * A named statement for this flight only, which the rows of a bulk write share. A comment makes its text unique, or
     * a pooler would substitute a statement that it has kept.
     */
    private ParsedStatement forThisFlight(String sql, int[] given, TextSettings settings) {
        ParsedStatement prepared = cache.find(sql, given, settings);
        if (prepared != null && prepared.onlyIn == flights) {
            return prepared;
        } else if (prepared != null) {
            cache.forget(prepared);
        }
        prepared = cache.add(sql, given, settings, "");
        prepared.onlyIn = flights;
        String name = new String(prepared.name, 0, prepared.name.length - 1, StandardCharsets.US_ASCII);
        out.parse(prepared.name, name.isEmpty() ? sql : sql + "\n/* " + name + " */", given);
        return prepared;
    }
}
