package dev.enlist.spring.web;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.spring.EnlistAutoConfiguration;
import dev.enlist.tx.TransactionScope;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBooleanProperty;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnWebApplication;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Lazy;
import org.springframework.http.codec.ServerCodecConfigurer;
import org.springframework.web.reactive.DispatcherHandler;
import org.springframework.web.reactive.config.WebFluxConfigurer;
import org.springframework.web.server.WebFilter;

/**
 * Provides a {@link TransactionPerRequest} unless the application has its own, applies it to the paths in {@code
 * enlist.web.*}, and answers database failures with problem details. Refer to this class only to exclude it, or to
 * order another auto-configuration against it.
 */
@AutoConfiguration(
        after = EnlistAutoConfiguration.class,
        beforeName = "org.springframework.boot.webflux.autoconfigure.error.ErrorWebFluxAutoConfiguration")
@ConditionalOnClass(DispatcherHandler.class)
@ConditionalOnWebApplication(type = ConditionalOnWebApplication.Type.REACTIVE)
@EnableConfigurationProperties(EnlistWebProperties.class)
public final class EnlistWebAutoConfiguration {

    EnlistWebAutoConfiguration() {}

    /** Lazy, so that an application with several scopes need not choose a primary one unless it uses this. */
    @Bean
    @Lazy
    @ConditionalOnMissingBean
    TransactionPerRequest enlistTransactionPerRequest(
            TransactionScope scope, ObjectProvider<RetryPolicy> policy, EnlistWebProperties properties) {
        return properties.toRequests(properties.retry() ? scope.retry(policy.getObject()) : scope);
    }

    /** Unordered and registered late, so that it comes after security and the application's own filters. */
    @Bean
    WebFilter enlistTransactionFilter(
            ObjectProvider<TransactionPerRequest> requests,
            EnlistWebProperties properties,
            ApplicationContext context) {
        return properties.toFilter(requests::getObject, context);
    }

    @Bean
    WebFluxConfigurer enlistPartReader() {
        return new WebFluxConfigurer() {
            @Override
            public void configureHttpMessageCodecs(ServerCodecConfigurer codecs) {
                codecs.customCodecs().register(new PartReader(codecs));
            }
        };
    }

    @Bean
    ExceptionBridge enlistExceptionBridge(ApplicationContext context) {
        return new ExceptionBridge(context);
    }

    @Bean
    @ConditionalOnBooleanProperty(name = "enlist.web.problems.enabled", matchIfMissing = true)
    @ConditionalOnMissingBean(type = "org.springframework.boot.webflux.error.ErrorWebExceptionHandler")
    @Conditional(ProblemsWanted.class)
    ProblemHandler enlistProblemHandler(EnlistWebProperties properties) {
        return properties.problems().toHandler();
    }
}
