package dev.enlist.tx.internal.text;

import java.util.Locale;

/** The lexical rules, bind markers and quoting of a server and its R2DBC driver. */
public enum Syntax {
    POSTGRESQL,
    MARIADB,
    H2,
    SQL_SERVER,
    ORACLE,
    OTHER;

    private static final int MAX_NAME_PARTS = 3;

    /** The syntax for a {@code ConnectionFactoryMetadata} name. */
    public static Syntax of(String connectionFactoryMetadataName) {
        String name = connectionFactoryMetadataName.toLowerCase(Locale.ROOT);
        if (name.contains("postgres")) {
            return POSTGRESQL;
        } else if (name.contains("mariadb") || name.contains("mysql")) {
            return MARIADB;
        } else if (name.equals("h2")) {
            return H2;
        } else if (name.contains("sql server")) {
            return SQL_SERVER;
        }
        return name.contains("oracle") ? ORACLE : OTHER;
    }

    /** The bind marker for a position, counted from 1. */
    public String marker(int position) {
        return switch (this) {
            case POSTGRESQL, H2 -> "$" + position;
            case SQL_SERVER -> "@p" + position;
            case MARIADB, ORACLE, OTHER -> "?";
        };
    }

    /** Whether a marker carries its position, so that one value can serve several places. */
    public boolean numbersMarkers() {
        return this == POSTGRESQL || this == H2 || this == SQL_SERVER;
    }

    /** Quotes one identifier, which the server then takes exactly as it is written. */
    public String quoteIdentifier(String name) {
        if (name.isEmpty() || name.indexOf(0) >= 0) {
            throw new IllegalArgumentException("An identifier cannot be empty or hold a NUL character.");
        }
        return switch (this) {
            case MARIADB -> '`' + name.replace("`", "``") + '`';
            case SQL_SERVER -> '[' + name.replace("]", "]]") + ']';
            case POSTGRESQL, H2, ORACLE, OTHER -> '"' + name.replace("\"", "\"\"") + '"';
        };
    }

    /**
     * Checks a table name as a user would write it in SQL, perhaps qualified and perhaps quoted.
     *
     * @return the name, safe to write into a statement
     * @throws IllegalArgumentException if it is anything else
     */
    public String tableName(String written) {
        String name = written.strip();
        if (name.indexOf(0) >= 0 || !isQualifiedName(name)) {
            throw new IllegalArgumentException("Not a table name: \"" + Excerpt.of(written)
                    + "\". Write it as in SQL: orders, shop.orders or " + quoteIdentifier("Order Lines") + ".");
        }
        return name;
    }

    private boolean isQualifiedName(String name) {
        Lexer lexer = new Lexer(Chars.of(name), this);
        try {
            for (int part = 0; part < MAX_NAME_PARTS; part++) {
                Token token = lexer.next();
                if (token != Token.WORD && (token != Token.QUOTED_NAME || lexer.end() - lexer.start() == 2)) {
                    return false;
                } else if (lexer.next() == Token.END) {
                    return true;
                } else if (!lexer.key().equals(".")) {
                    return false;
                }
            }
            return false;
        } catch (UnterminatedException e) {
            return false;
        }
    }
}
