package dev.enlist.outbox.internal;

import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.ServerSettings;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import reactor.util.context.Context;

/** The main table of an outbox or of {@code Once}, after which the other tables and the functions are named. */
public final class Table {

    private static final String PART = "([A-Za-z_]\\w*|\"[\\w -]+\")";
    private static final Pattern NAME = Pattern.compile("(?:" + PART + "\\.)?" + PART);

    /** Leaves room for the longest suffix within PostgreSQL's 63 bytes. */
    private static final int LONGEST_NAME = 50;

    /** In a template, {@code @name} is the table and {@code @name_x} its relative. {@code #name_x} has no schema. */
    private static final Pattern REFERENCE = Pattern.compile("([@#])name(\\w*)");

    private static final ServerSettings LOGIN_ROLE = ServerSettings.of("role", "none");

    private final Database db;
    private final String schemaPrefix;
    private final String name;
    private final Map<String, Query> queries = new ConcurrentHashMap<>();

    private Table(Database db, String schemaPrefix, String name) {
        this.db = db;
        this.schemaPrefix = schemaPrefix;
        this.name = name;
    }

    public static Table of(Database db, String written) {
        Matcher parts = NAME.matcher(written);
        if (!parts.matches() || unquote(parts.group(2)).length() > LONGEST_NAME) {
            throw new IllegalArgumentException(
                    "\"" + written + "\" cannot be the table's name. Give a name such as jobs"
                            + " or shop.jobs, in ASCII letters, digits and underscores, with at most " + LONGEST_NAME
                            + " characters after the dot.");
        }
        String schemaPrefix = parts.group(1) == null ? "" : '"' + unquote(parts.group(1)) + "\".";
        return new Table(Objects.requireNonNull(db, "db"), schemaPrefix, unquote(parts.group(2)));
    }

    private static String unquote(String part) {
        return part.startsWith("\"") ? part.substring(1, part.length() - 1) : part.toLowerCase(Locale.ROOT);
    }

    public Database db() {
        return db;
    }

    /** The name without its schema, and so the same however the table was named. */
    String name() {
        return name;
    }

    String expand(String template) {
        return REFERENCE
                .matcher(template)
                .replaceAll(it -> (it.group(1).equals("@") ? schemaPrefix : "") + '"' + name + it.group(2) + '"');
    }

    /** The statement for a template, which must be a constant. */
    Query sql(String template) {
        return queries.computeIfAbsent(template, it -> db.sql(expand(it)));
    }

    /**
     * Adapts a caller's Context for a statement on this table. The statement runs as the login role, so that a tenant's
     * role needs no right to the other tenants' rows.
     *
     * @throws IllegalStateException if the caller's {@code search_path} could lead to another table of the same name
     */
    Context reachedFrom(Context caller) {
        Map<String, String> settings = ServerSettings.in(caller).asMap();
        if (schemaPrefix.isEmpty() && settings.containsKey("search_path")) {
            throw new IllegalStateException("The caller's settings change search_path, so the name " + name + " may not"
                    + " lead to the table that others use. Name its schema too, as in table(\"public." + name + "\").");
        }
        return settings.containsKey("role") ? LOGIN_ROLE.addTo(caller) : caller;
    }

    @Override
    public String toString() {
        return schemaPrefix.replace("\"", "") + name;
    }
}
