package config

import "flag"

// defineOIDC defines signing in at an OpenID Connect provider.
func (c *Config) defineOIDC(fs *flag.FlagSet) {
	o := &c.OIDC
	fs.StringVar(&o.Issuer, "oidc-issuer", o.Issuer, "`URL` of an OpenID Connect provider at which users may sign in")
	fs.StringVar(&o.ClientID, "oidc-client-id", o.ClientID, "this server's `id` at the provider")
	fs.StringVar(&o.ClientSecret, "oidc-client-secret", o.ClientSecret,
		"this server's `secret` at the provider; give it in the file or the environment, as anyone can read a flag")
	fs.StringVar(&o.Callback, "oidc-callback", o.Callback, "`URL` of /oidc/callback, if a proxy puts the pages under a path")
	fs.Var(list{&o.Scopes}, "oidc-scopes", "`scopes` to ask the provider for, beside openid and profile")
	fs.StringVar(&o.UserClaim, "oidc-user-claim", o.UserClaim, "the `claim` with the user's name")
	fs.StringVar(&o.Domain, "oidc-domain", o.Domain,
		"the `domain` to take off names such as ann@city.example; names in any other are refused")
	fs.StringVar(&o.RoleClaim, "oidc-role-claim", o.RoleClaim,
		"the `claim` with the user's roles or groups; a dot leads into an object")
	fs.Var(phrases{list{&o.Admins}}, "oidc-admins",
		"`values` of oidc-role-claim that make an administrator, with commas between")
	fs.Var(phrases{list{&o.Dispatchers}}, "oidc-dispatchers", "`values` of oidc-role-claim that make a dispatcher")
	fs.Var(phrases{list{&o.Members}}, "oidc-members",
		"`values` of oidc-role-claim that make a member; * is anyone that the provider signs in")
}
