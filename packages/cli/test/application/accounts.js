import { DataTypes, literal } from 'sequelize';
import { eachFound, idShownAs, shownAs, virtual } from './attributes.js';

const { BOOLEAN, DATE, DATEONLY, ENUM, INTEGER, STRING, TEXT, UUID, VIRTUAL } = DataTypes;

export default function accounts(sequelize) {
  sequelize.define('Organization', {
    ...idShownAs((id) => `org_${String(id).padStart(6, '0')}`),
    name: STRING,
    ...shownAs('domains', TEXT, (text) => text.split('-')),
    apiKey: STRING,
  });
  sequelize.define(
    'User',
    {
      ...idShownAs((id) => `usr_${id}`),
      firstName: { type: STRING, field: 'first_name' },
      lastName: STRING,
      ...shownAs('email', STRING, (email) => `${email.slice(0, 2)}***`),
      passwordHash: STRING,
      resetToken: STRING,
      internalNote: TEXT,
      fullName: virtual(STRING, (user) => `${user.firstName} ${user.lastName}`, ['firstName', 'lastName']),
      roleName: virtual(STRING, (user) => user.Role?.name ?? null),
    },
    {
      paranoid: true,
      getterMethods: {
        handle() {
          return `@${this.id}`;
        },
      },
    },
  );
  sequelize.define(
    'Role',
    { name: STRING, level: INTEGER },
    { defaultScope: { order: [['level', 'DESC'], 'id'] } },
  );
  sequelize.define('Permission', { action: ENUM('read', 'write-all', '2fa') }, { timestamps: false });
  sequelize.define(
    'Profile',
    { bio: TEXT, born: DATEONLY, phone: STRING, greeting: VIRTUAL(STRING), legacyFlag: VIRTUAL },
    {
      hooks: {
        afterFind: eachFound((profile) => {
          profile.phone &&= [...profile.phone].reverse().join('');
          profile.greeting = `Hello ${profile.bio}`;
          profile.dataValues.legacyFlag = { phone: Boolean(profile.phone) };
        }),
      },
    },
  );
  sequelize.define(
    'Team',
    { id: { type: UUID, primaryKey: true }, name: STRING, size: VIRTUAL(INTEGER) },
    { defaultScope: { attributes: { include: [[literal('(SELECT COUNT(*) FROM memberships)'), 'size']] } } },
  );
  sequelize.define('Membership', { admin: BOOLEAN }, { tableName: 'memberships', underscored: true });
  sequelize.define('Session', { token: { type: STRING, primaryKey: true }, expires: DATE });
  sequelize.define('UserConnection', { provider: STRING, accessToken: STRING });
  sequelize.define('Invitation', {
    ...idShownAs((id) => (id * 7919 + 13).toString(7)),
    email: STRING,
  });

  return (models) => {
    const { Organization, User, Role, Permission, Profile, Team, Membership, Session } = models;
    Organization.hasMany(User);
    User.belongsTo(Organization);
    User.belongsTo(Role);
    Role.hasMany(User);
    Role.belongsToMany(Permission, { through: 'role_permissions' });
    Permission.belongsToMany(Role, { through: 'role_permissions' });
    User.hasOne(Profile, { foreignKey: { unique: true } });
    Profile.belongsTo(User);
    User.belongsToMany(Team, { through: Membership });
    Team.belongsToMany(User, { through: Membership });
    User.belongsTo(User, { as: 'Manager', constraints: false });
    User.hasMany(User, { as: 'Reports', foreignKey: 'ManagerId', constraints: false });
    User.hasMany(Session);
    User.hasMany(models.UserConnection);
    Organization.hasMany(models.Invitation);
    models.Invitation.belongsTo(Organization);
    User.addScope(
      'defaultScope',
      { attributes: { exclude: ['internalNote'] }, include: [Role] },
      { override: true },
    );
  };
}
