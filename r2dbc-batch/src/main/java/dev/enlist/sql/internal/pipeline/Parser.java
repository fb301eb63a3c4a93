package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.codec.WriteBuffer;
import dev.enlist.sql.internal.infer.InferredTypes;
import dev.enlist.sql.internal.infer.Trust;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** Finds the statement that an execution can be bound to, or has one parsed. Used on the event loop only. */
final class Parser {

    /**
     * @param describes set if the server has been asked for its types
     * @param assumesTypes whether it has the types that were inferred for an earlier execution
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

    /** @param label null to leave the statement unnamed */
    ParsedStatement withTypes(String sql, int[] types, TextSettings settings, @Nullable String label) {
        ParsedStatement prepared = label == null ? null : cache.find(sql, types, settings);
        if (prepared == null) {
            prepared = label == null ? StatementCache.unnamed() : cache.add(sql, types, settings, label);
            // A pooler may keep one statement for all who send the same text, so that carries what it depends on.
            prepared.text = prepared.name == ParsedStatement.UNNAMED ? sql : settings.label(sql);
            out.parse(
                    prepared.name, prepared.name == ParsedStatement.UNNAMED ? sql : trust.label(prepared.text), types);
        }
        return prepared;
    }

    /** For a statement with untyped values. Unless the types that they last got are safe to use, it is parsed anew. */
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

    /** The rows of a bulk write share one. Its text is unique, or a pooler would give it one that it has kept. */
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
