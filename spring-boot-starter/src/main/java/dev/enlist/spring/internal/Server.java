package dev.enlist.spring.internal;

import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.text.Syntax;
import io.micrometer.common.KeyValues;
import io.r2dbc.spi.ConnectionFactoryOptions;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.r2dbc.OptionsCapableConnectionFactory;

/**
 * What all spans of one connection factory have in common.
 *
 * @param product the driver's name for the engine
 * @param address the host and port as a URI without a scheme, where they are known
 */
record Server(String product, Syntax syntax, @Nullable String address, KeyValues attributes) {

    static Server of(Source source) {
        String product = LookupRouter.metadataOf(source.factory()).getName();
        ConnectionFactoryOptions options = optionsOf(source);
        KeyValues attributes = KeyValues.of("db.system.name", systemName(source.syntax(), product));
        if (options.getValue(ConnectionFactoryOptions.DATABASE) instanceof String database) {
            attributes = attributes.and("db.namespace", database);
        }
        String address = null;
        // Of a list of hosts, the driver picks one for each connection.
        if (options.getValue(ConnectionFactoryOptions.HOST) instanceof String host && !host.contains(",")) {
            attributes = attributes.and("server.address", host);
            address = "//" + host;
            Object port = options.getValue(ConnectionFactoryOptions.PORT);
            if (port != null) {
                attributes = attributes.and("server.port", port.toString());
                address += ":" + port;
            }
        }
        return new Server(product, source.syntax(), address, attributes);
    }

    /** Only a factory that Boot has built shows its options, and behind a router they would be one target's. */
    private static ConnectionFactoryOptions optionsOf(Source source) {
        OptionsCapableConnectionFactory boots = source.diverts() || source.lookupRouter() != null
                ? null
                : OptionsCapableConnectionFactory.unwrapFrom(source.factory());
        return boots == null ? ConnectionFactoryOptions.builder().build() : boots.getOptions();
    }

    private static String systemName(Syntax syntax, String product) {
        return switch (syntax) {
            case POSTGRESQL -> "postgresql";
            case MARIADB -> product.toLowerCase(Locale.ROOT).contains("mariadb") ? "mariadb" : "mysql";
            case H2 -> "h2database";
            case SQL_SERVER -> "microsoft.sql_server";
            case ORACLE -> "oracle.db";
            case OTHER -> "other_sql";
        };
    }
}
