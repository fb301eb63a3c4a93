package dev.enlist.test;

import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Option;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.Locale;
import java.util.Objects;
import java.util.StringJoiner;

/** The R2DBC URL of one PostgreSQL server, without a pool, and what follows from it. */
record Address(String url) {

    static final String LOOPBACK = "127.0.0.1";
    static final String VARIABLE = "ENLIST_R2DBC_URL";

    static Address external(String url) {
        String plain = url.strip().replaceFirst("^(r2dbcs?):pool:", "$1:");
        // The URL is left out of the message, as it may hold a password.
        if (!plain.matches("r2dbcs?:postgres(ql)?://([^/]*@)?[^/,@?]+([/?].*)?")) {
            throw new IllegalArgumentException(VARIABLE + " must name one PostgreSQL server, as in"
                    + " r2dbc:postgresql://user:password@localhost:5432/database. Unset it to use an embedded one.");
        }
        return new Address(plain);
    }

    static String encode(Object value) {
        return URLEncoder.encode(value.toString(), StandardCharsets.UTF_8).replace("+", "%20");
    }

    String host() {
        return options().getRequiredValue(ConnectionFactoryOptions.HOST).toString();
    }

    int port() {
        return Integer.parseInt(Objects.toString(options().getValue(ConnectionFactoryOptions.PORT), "5432"));
    }

    /** Replaces any schema and application name that the URL had. */
    Address in(String schema) {
        String rest = url.replaceAll("(?<=[?&])(schema|currentSchema|applicationName)=[^&]*&?", "")
                .replaceFirst("[?&]$", "");
        return new Address(rest + (rest.contains("?") ? "&" : "?") + "schema=" + schema + "&applicationName=" + schema);
    }

    /** Replaces the login, whether it stands before the host or in the query. */
    Address as(String user, String password) {
        String rest = url.replaceAll("(?<=[?&])(user|password)=[^&]*&?", "").replaceFirst("[?&]$", "");
        return new Address(rest.replaceFirst("://([^/]*@)?", "://" + encode(user) + ":" + encode(password) + "@"));
    }

    String jdbcUrl() {
        ConnectionFactoryOptions options = options();
        StringJoiner query = new StringJoiner("&", "?", "").setEmptyValue("");
        String[][] names = {
            {"user", "user"},
            {"password", "password"},
            {"sslRootCert", "sslrootcert"},
            {"schema", "currentSchema"},
            {"applicationName", "ApplicationName"}
        };
        for (String[] name : names) {
            Object value = options.getValue(Option.valueOf(name[0]));
            if (value != null) {
                query.add(name[1] + "=" + encode(value));
            }
        }
        Object mode =
                options.getValue(Option.valueOf(options.hasOption(Option.valueOf("sslMode")) ? "sslMode" : "sslmode"));
        if (mode != null) {
            query.add("sslmode=" + mode.toString().toLowerCase(Locale.ROOT).replace('_', '-'));
        } else if (Boolean.parseBoolean(String.valueOf(options.getValue(ConnectionFactoryOptions.SSL)))) {
            query.add("ssl=true");
        }
        String database = Objects.toString(options.getValue(ConnectionFactoryOptions.DATABASE), "");
        return "jdbc:postgresql://" + host() + ":" + port() + "/" + encode(database) + query;
    }

    ConnectionFactoryOptions options() {
        return ConnectionFactoryOptions.parse(url);
    }
}
