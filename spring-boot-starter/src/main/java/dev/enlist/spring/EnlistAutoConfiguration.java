package dev.enlist.spring;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.spring.internal.EnlistProperties;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnSingleCandidate;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcAutoConfiguration;
import org.springframework.boot.r2dbc.autoconfigure.R2dbcTransactionManagerAutoConfiguration;
import org.springframework.boot.sql.init.dependency.DependsOnDatabaseInitialization;
import org.springframework.boot.transaction.autoconfigure.TransactionAutoConfiguration;
import org.springframework.context.annotation.Bean;

/**
 * Provides a {@link Database}, a {@link TransactionScope} and a {@link RetryPolicy}, each unless the application has
 * its own, and runs Spring's reactive transactions in that scope. Refer to this class only to exclude it, or to order
 * another auto-configuration against it.
 */
@AutoConfiguration(
        after = R2dbcAutoConfiguration.class,
        before = {R2dbcTransactionManagerAutoConfiguration.class, TransactionAutoConfiguration.class})
@EnableConfigurationProperties(EnlistProperties.class)
public final class EnlistAutoConfiguration {

    EnlistAutoConfiguration() {}

    @Bean
    @ConditionalOnMissingBean
    @ConditionalOnSingleCandidate(ConnectionFactory.class)
    @DependsOnDatabaseInitialization
    Database enlistDatabase(ConnectionFactory factory, EnlistProperties properties) {
        return properties.database().toDatabase(factory);
    }

    @Bean
    @ConditionalOnMissingBean
    TransactionScope enlistTransactionScope(
            EnlistProperties properties, ObjectProvider<TransactionListener> listeners) {
        TransactionScope scope = properties.transaction().toScope();
        for (TransactionListener listener : listeners.orderedStream().toList()) {
            scope = scope.listener(listener);
        }
        return scope;
    }

    @Bean
    @ConditionalOnMissingBean
    RetryPolicy enlistRetryPolicy(EnlistProperties properties) {
        return properties.retry().toPolicy();
    }
}
